#pragma once

#include <span>
#include <vector>

#include <septum/detail/core/numeric.hpp>
#include <septum/detail/core/team.hpp>

namespace septum::detail {

/// Where the potentials of a rank's nodes lie among its unknowns. With two fields, u_i and u_e of node n have
/// the global indices 2 n and 2 n + 1, and a node in a bath lacks the first. With one field there is v alone.
class Potentials {
 public:
  Potentials() = default;

  /// `indices` are the owned unknowns, ascending.
  Potentials(std::span<const GlobalIndex> indices, int fields, const Team& team)
      : team_(team), size_(count(indices)), has_outside_(fields == 2) {
    for (int i = 0; i < size_; ++i) {
      if (has_outside_ && indices[i] % 2 == 0) continue;
      inside_.push_back(!has_outside_ ? i : i > 0 && indices[i - 1] == indices[i] - 1 ? i - 1 : none);
      if (has_outside_) outside_.push_back(i);
    }
  }

  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] bool has_cells(int node) const { return inside_[node] != none; }
  [[nodiscard]] int inside(int node) const { return inside_[node]; }
  [[nodiscard]] int outside(int node) const { return outside_[node]; }

  /// Sets v at the nodes that have cells.
  void read_transmembrane(const Eigen::VectorXd& x, std::span<double> v) const {
    for_each_node([&](int k) {
      if (has_cells(k)) v[k] = x[inside_[k]] - (has_outside_ ? x[outside_[k]] : 0);
    });
  }

  /// The same, and u_e if there are two fields.
  void split(const Eigen::VectorXd& x, Eigen::ArrayXd& v, Eigen::ArrayXd& u_e) const {
    read_transmembrane(x, view(v));
    if (has_outside_) for_each_node([&](int k) { u_e[k] = x[outside_[k]]; });
  }

  void join(const Eigen::ArrayXd& v, const Eigen::ArrayXd& u_e, Eigen::VectorXd& x) const {
    x.resize(size_);
    for_each_node([&](int k) {
      if (has_outside_) x[outside_[k]] = u_e[k];
      if (has_cells(k)) x[inside_[k]] = v[k] + (has_outside_ ? u_e[k] : 0);
    });
  }

  /// Sets `rhs` to load / dt inside the cells, to its negative outside them, and to 0 in a bath.
  void spread_across(const Eigen::ArrayXd& load, double dt, Eigen::VectorXd& rhs) const {
    rhs.resize(size_);
    for_each_node([&](int k) {
      if (has_cells(k)) rhs[inside_[k]] = load[k] / dt;
      if (has_outside_) rhs[outside_[k]] = has_cells(k) ? -(load[k] / dt) : 0;
    });
  }

 private:
  static constexpr int none = -1;

  template <class Work>
  void for_each_node(const Work& work) const {
    team_.for_chunks(count(inside_), [&](int first, int last) {
      for (int k = first; k < last; ++k) work(k);
    });
  }

  Team team_;
  int size_ = 0;
  bool has_outside_ = false;
  std::vector<int> inside_;
  std::vector<int> outside_;
};

}  // namespace septum::detail
