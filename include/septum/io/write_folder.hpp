#pragma once

#include <filesystem>
#include <vector>

#include <septum/decomposition/subassembled_operator.hpp>
#include <septum/io/write_matrix.hpp>

namespace septum {

/// Writes the matrices and maps that SubdomainFolder reads, numbered by rank and then by position; add
/// rhs.mtx and kernel.mtx with write_matrix_market. `folder` must be new or empty, and all ranks must see
/// it. It appears whole or not at all. Coefficients are not stored. Collective.
template <SparseMatrixType Matrix, Communicator Comm = Serial>
void write_subdomain_folder(const std::filesystem::path& folder, const std::vector<Subdomain<Matrix>>& parts,
                            const Comm& comm = {}) {
  using Scalar = typename MatrixTraits<Matrix>::Scalar;
  std::vector<typename detail::Files<Scalar>::PartSource> sources;
  sources.reserve(parts.size());
  for (const auto& part : parts) sources.push_back({detail::EntrySource<Scalar>(part.matrix), part.indices});
  detail::Files<Scalar>::write_folder(folder, sources, detail::Comm(comm));
}

/// The same for the subdomains that an operator holds, as for a bug report: septum-solve reads the folder.
template <ScalarType Scalar, Communicator Comm>
void write_subdomain_folder(const std::filesystem::path& folder,
                            const SubassembledOperator<Scalar, Comm>& A) {
  detail::Files<Scalar>::write_operator(folder, detail::Access::internals(A));
}

}  // namespace septum
