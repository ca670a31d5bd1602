#pragma once

#include <utility>
#include <vector>

#include <septum/detail/cardiac/potentials.hpp>
#include <septum/detail/core/csr_matrix.hpp>
#include <septum/detail/decomposition/elements_api.hpp>

namespace septum::detail {

/// One subdomain of a bidomain step, with the stiffness matrices of the two spaces on its nodes.
struct BidomainTerms {
  ElementSubdomain<double> step;
  Potentials layout;
  CsrMatrix<double> inside;
  CsrMatrix<double> outside;

  BidomainTerms() = default;

  /// The mass cancels in the sum of the columns of u_i and u_e, which leaves K_i and K_e.
  explicit BidomainTerms(ElementSubdomain<double> subdomain)
      : step(std::move(subdomain)), layout(step.indices, 2, {}) {
    std::vector<int> node_of;
    node_of.reserve(step.indices.size());
    int nodes = 0;
    for (const GlobalIndex index : step.indices) node_of.push_back(index % 2 == 1 ? nodes++ : nodes);
    const auto rows_of = [&](int field) {
      return CsrMatrix<double>::from_entries(nodes, nodes, [&](auto&& visit) {
        for (int i = 0; i < count(node_of); ++i) {
          if (step.indices[i] % 2 != field) continue;
          for (typename decltype(step.matrix)::InnerIterator entry(step.matrix, i); entry; ++entry)
            visit(node_of[i], node_of[entry.col()], entry.value());
        }
      });
    };
    inside = rows_of(0);
    outside = rows_of(1);
  }
};

}  // namespace septum::detail
