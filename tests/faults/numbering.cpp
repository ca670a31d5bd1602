// Nodes and fields in any numbering.
#include "faults/methods.hpp"

#include <numeric>
#include <random>

namespace faults::numbering {

enum class Order { interleaved, by_field, shuffled_nodes, shuffled_unknowns };

/// A cantilever whose clamped unknowns are removed. With `rollers`, its lower face also loses the y
/// component.
struct Beam {
  Parts parts;
  std::vector<int> field;
  MatrixXd points;
  VectorXd load;

  Beam(Order order, bool rollers, bool drop_zeros = false) {
    const Grid grid{.cells = {12, 4, 4}, .fields = 3, .part = problems::boxes(2), .elastic = true};
    const std::vector<Cell> nodes = grid.nodes();
    std::vector<int> kept;
    for (int i = 0; i < 3 * std::ssize(nodes); ++i) {
      if (nodes[i / 3][0] > 0 && !(rollers && nodes[i / 3][1] == 0 && i % 3 == 1)) kept.push_back(i);
    }
    const auto key = [&](int i) -> double {
      if (order == Order::interleaved) return i;
      return order == Order::by_field ? i % 3
                                      : septum::detail::noise(order == Order::shuffled_nodes ? i / 3 : i);
    };
    std::stable_sort(kept.begin(), kept.end(), [&](int i, int j) { return key(i) < key(j); });
    std::vector<GlobalIndex> index_of(3 * nodes.size(), -1);
    points.resize(std::ssize(kept), 3);
    load.resize(std::ssize(kept));
    for (int i = 0; i < std::ssize(kept); ++i) {
      index_of[kept[i]] = i;
      field.push_back(kept[i] % 3);
      load[i] = kept[i] % 3 == 2 ? -1 : 0;
      for (int axis = 0; axis < 3; ++axis) points(i, axis) = 1000 + nodes[kept[i] / 3].at(axis);
    }
    for (const auto& part : grid.subdomains()) parts.push_back(renumbered(part, index_of, drop_zeros));
  }

  static septum::Subdomain<Sparse> renumbered(const septum::Subdomain<Sparse>& part,
                                              const std::vector<GlobalIndex>& index_of, bool drop_zeros) {
    septum::Subdomain<Sparse> result;
    std::vector<int> row_of;
    for (const GlobalIndex index : part.indices) {
      row_of.push_back(index_of[index] < 0 ? -1 : static_cast<int>(result.indices.size()));
      if (index_of[index] >= 0) result.indices.push_back(index_of[index]);
    }
    std::vector<Eigen::Triplet<double>> entries;
    septum::MatrixTraits<Sparse>::for_each_entry(part.matrix, [&](int i, int j, double value) {
      if (row_of[i] >= 0 && row_of[j] >= 0 && !(drop_zeros && std::abs(value) < 1e-14))
        entries.emplace_back(row_of[i], row_of[j], value);
    });
    result.matrix.resize(std::ssize(result.indices), std::ssize(result.indices));
    result.matrix.setFromTriplets(entries.begin(), entries.end());
    return result;
  }

  /// Calls use(A) for the subassembled operator and, on a single rank, for the assembled one.
  template <class Use>
  void with_operators(const Use& use) const {
    on_all_ranks([&](const auto& comm) {
      use(septum::SubassembledOperator(share_of(parts, comm), {}, comm));
      if (comm.size() == 1) use(septum::AssembledOperator(problems::assemble(parts), {}, comm));
    });
  }

  template <class Operator>
  [[nodiscard]] int iterations(const Operator& A) const {
    // Adaptive constraints would make up for missing fields, and naming the scaling leaves them out.
    const septum::SolverOptions options{.bddc = {.scaling = septum::Scaling::coupled_deluxe},
                                        .schwarz = {.subdomains = 24}};
    const Outcome outcome = solve_with(A, septum::Solver(A, options), load);
    CHECK(outcome.report.converged);
    return outcome.report.iterations;
  }

  template <class Operator>
  void declare_fields(Operator& A) const {
    std::vector<int> own;
    for (const GlobalIndex index : A.owned_indices()) own.push_back(field[index]);
    A.set_fields(own);
  }
};

TEST_CASE("the fields that are found do as well as the true ones", "[ranks]") {
  const auto [order, rollers, drop_zeros] =
      GENERATE(table<Order, bool, bool>({{Order::interleaved, false, false},
                                         {Order::interleaved, false, true},
                                         {Order::interleaved, true, false},
                                         {Order::by_field, false, false},
                                         {Order::by_field, false, true},
                                         {Order::by_field, true, false},
                                         {Order::shuffled_nodes, true, false}}));
  CAPTURE(order, rollers, drop_zeros);
  const Beam beam(order, rollers, drop_zeros);
  beam.with_operators([&](auto A) {
    CHECK(A.field_count() == 3);
    CHECK(A.block_size() == 1);
    const int found = beam.iterations(A);
    beam.declare_fields(A);
    CHECK(found == beam.iterations(A));
    A.set_fields(std::vector<int>(A.owned_size(), 0));
    CHECK(found < beam.iterations(A));
  });
}

TEST_CASE("declared fields and coordinates give the rigid-body modes in any numbering", "[ranks]") {
  const Beam beam(GENERATE(Order::by_field, Order::shuffled_unknowns), true);
  MatrixXd modes = MatrixXd::Zero(beam.load.size(), 6);
  for (int i = 0; i < modes.rows(); ++i) {
    const int f = beam.field[i];
    modes(i, f) = 1;
    modes(i, 3 + (f + 1) % 3) = beam.points(i, (f + 2) % 3) - 1000;
    modes(i, 3 + (f + 2) % 3) = 1000 - beam.points(i, (f + 1) % 3);
  }
  beam.with_operators([&](auto A) {
    A.set_coordinates(beam.points(A.owned_indices(), Eigen::all));
    beam.declare_fields(A);
    const int from_coordinates = beam.iterations(A);
    A.set_near_kernel(modes(A.owned_indices(), Eigen::all));
    CHECK(std::abs(from_coordinates - beam.iterations(A)) <= 1);
  });
}

TEST_CASE("nodes whose fields cannot be told apart are mentioned") {
  const Beam beam(Order::shuffled_unknowns, false);
  const septum::SubassembledOperator A(beam.parts);
  CHECK(A.field_count() == 1);
  CHECK_THAT(septum::Solver(A).summary().notes.at(0), Contains("nodes of 3 unknowns") && Contains("declare"));
}

TEST_CASE("the coordinates of the nodes reveal the kernel of a floating body", "[ranks]") {
  const Grid grid{.cells = {4, 2, 2}, .fields = 3, .part = problems::boxes(2), .elastic = true};
  const std::vector<Cell> nodes = grid.nodes();
  on_all_ranks([&](const auto& comm) {
    septum::SubassembledOperator A(share_of(grid.subdomains(), comm), {}, comm);
    CHECK(A.kernel_dimension() == 3);
    MatrixXd points(A.owned_size() / 3, 3);
    for (int n = 0; n < points.rows(); ++n) {
      for (int axis = 0; axis < 3; ++axis) points(n, axis) = nodes[A.owned_indices()[3L * n] / 3].at(axis);
    }
    A.set_coordinates(points);
    CHECK(A.kernel_dimension() == problems::nullity(problems::assemble(grid.subdomains())));
  });
}

TEST_CASE("a scalar problem has one field") {
  const Sparse a =
      GENERATE(problems::finite_differences({24, 24, 0}), problems::finite_differences({12, 12, 6}, 5),
               problems::assemble(Grid{.cells = {1, 11, 11}}.subdomains()),
               problems::assemble(Grid{.cells = {11, 11, 1}}.subdomains()),
               Sparse((MatrixXd::Ones(6, 6) + MatrixXd::Identity(6, 6)).sparseView()));
  CHECK(septum::AssembledOperator(a).field_count() == 1);
}

TEST_CASE("bad fields and coordinates are refused on all ranks, and change nothing", "[ranks]") {
  const Beam beam(Order::by_field, false);
  beam.with_operators([&](auto A) {
    const int n = A.owned_size();
    CHECK_THROWS_WITH(A.set_fields(std::vector<int>(n + 1)), Contains("the list of fields has"));
    CHECK_THROWS_WITH(A.set_fields(std::vector<int>(n, -1)), Contains("has the field -1"));
    CHECK_THROWS_WITH(A.set_fields(std::vector<int>(n, 16)), Contains("from 0 to 15"));
    CHECK_THROWS_WITH(A.set_coordinates(MatrixXd::Zero(n, 4)), Contains("4 columns"));
    CHECK_THROWS_WITH(A.set_coordinates(MatrixXd::Zero(n + 1, 3)), Contains("a row for each unknown"));
    CHECK_THROWS_WITH(A.set_coordinates(MatrixXd::Constant(n, 3, std::nan(""))), Contains("NaN"));
    CHECK(A.field_count() == 3);
  });
}

}  // namespace faults::numbering
