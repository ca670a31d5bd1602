#pragma once

#include <algorithm>
#include <map>
#include <span>
#include <utility>
#include <vector>

#include <septum/decomposition/interface.hpp>
#include <septum/detail/decomposition/distributed_matrix.hpp>

namespace septum::detail {

/// One subdomain's view of the interface.
struct LocalInterface {
  /// Its classes, ascending, as positions in Interface::classes().
  std::vector<int> classes;
  /// Its interface rows, class by class.
  std::vector<int> rows;
  /// Where each class starts among those rows, then their number.
  std::vector<int> starts = {0};

  /// Where class c is among `classes`.
  [[nodiscard]] int position_of(int c) const {
    return static_cast<int>(std::ranges::lower_bound(classes, c) - classes.begin());
  }
  [[nodiscard]] int size_of(int position) const { return starts[position + 1] - starts[position]; }
};

/// The classes of the interface that this rank's subdomains touch, in the order of their first indices.
class Interface {
 public:
  /// Names a connected piece of a subdomain: the subdomain's number, then 32 bits for the piece. All rows
  /// that are coupled to nothing, such as eliminated Dirichlet rows, count as piece 0.
  using Piece = GlobalIndex;

  static GlobalIndex subdomain_of(Piece piece) { return piece >> 32; }

  /// Collective. The ascending indices `vertices` are split off their classes, node by node.
  template <ScalarType Scalar>
  explicit Interface(const DistributedMatrix<Scalar>& a, std::span<const GlobalIndex> vertices = {})
      : comm_(a.comm()), local_(a.subdomains()) {
    group(rendezvous(comm_, shared_rows(a)), vertices, a.fields());
    for (int c = 0; c < count(classes_); ++c) {
      for (const GlobalIndex subdomain : classes_[c].subdomains) {
        const int rank = a.rank_of(subdomain);
        if (rank == comm_.rank()) {
          local_[subdomain - a.subdomain_number(0)].classes.push_back(c);
        } else if (auto& shared = shared_with_[rank]; shared.empty() || shared.back() != c) {
          shared.push_back(c);
        }
      }
    }
    a.team().for_each(a.subdomains(), [&](int k, int) { find_rows(a, k); });
    classify(a.fields());
  }

  /// Collective. Whether two matrices with the same pattern have the same classes. Zeros can part a
  /// subdomain.
  template <ScalarType Scalar>
  static bool is_same_for(const DistributedMatrix<Scalar>& a, const DistributedMatrix<Scalar>& b) {
    const bool same_fields = a.fields() == b.fields();
    return a.sum_over_subdomains(
               [&](int k) { return !same_fields || pieces_of_rows(a, k) != pieces_of_rows(b, k); }) == 0;
  }

  [[nodiscard]] const std::vector<InterfaceClass>& classes() const { return classes_; }
  [[nodiscard]] const LocalInterface& local(int k) const { return local_[k]; }

  /// The piece of each sharer of class c, ascending.
  [[nodiscard]] std::span<const Piece> pieces(int c) const { return pieces_[c]; }

  /// Whether no sharer couples the class to anything.
  [[nodiscard]] bool is_decoupled(int c) const {
    return std::ranges::all_of(pieces_[c], [](Piece piece) { return piece == subdomain_of(piece) << 32; });
  }

  [[nodiscard]] IndexMaps index_maps() const {
    IndexMaps maps(local_.size());
    for (int k = 0; k < count(local_); ++k) {
      for (const int c : local_[k].classes)
        maps[k].insert(maps[k].end(), classes_[c].indices.begin(), classes_[c].indices.end());
    }
    return maps;
  }

  /// Collective. Given this rank's term for each class, adds those of the other ranks that share the class.
  template <class T>
  void sum_over_ranks(std::vector<DenseMatrix<T>>& terms) const {
    std::vector<std::vector<T>> messages(comm_.size());
    for (const auto& [rank, shared] : shared_with_) {
      for (const int c : shared)
        messages[rank].insert(messages[rank].end(), terms[c].data(), terms[c].data() + terms[c].size());
    }
    messages = all_to_all(comm_, std::move(messages));
    for (const auto& [rank, shared] : shared_with_) {
      const T* next = messages[rank].data();
      for (const int c : shared) {
        terms[c] += Eigen::Map<const DenseMatrix<T>>(next, terms[c].rows(), terms[c].cols());
        next += terms[c].size();
      }
    }
  }

 private:
  /// The last 32 bits of each row's Piece.
  template <ScalarType Scalar>
  static std::vector<int> pieces_of_rows(const DistributedMatrix<Scalar>& a, int k) {
    std::vector<int> piece_of = a.pieces(k).group_of;
    std::vector<int> sizes(a.pieces(k).groups, 0);
    for (const int piece : piece_of) ++sizes[piece];
    for (int i = 0; i < count(piece_of); ++i) {
      const bool decoupled = sizes[piece_of[i]] == 1 && a.diagonal(k)[i] > 0;
      piece_of[i] = decoupled ? 0 : piece_of[i] + 1;
    }
    return piece_of;
  }

  /// (index, piece) for each local row whose index more than one subdomain has.
  template <ScalarType Scalar>
  static std::vector<Record> shared_rows(const DistributedMatrix<Scalar>& a) {
    const auto sharers = a.restriction().sharer_counts();
    std::vector<Record> records;
    for (int k = 0; k < a.subdomains(); ++k) {
      const std::vector<int> piece_of = pieces_of_rows(a, k);
      for (int i = 0; i < count(piece_of); ++i) {
        if (sharers[k][i] > 1)
          records.push_back({a.index(k, i), (a.subdomain_number(k) << 32) + piece_of[i]});
      }
    }
    return records;
  }

  void group(const std::vector<Record>& records, std::span<const GlobalIndex> vertices,
             const Fields& fields) {
    std::vector<KeyGroup> groups;
    for (const auto& [indices, pieces] : group_by_values(records)) {
      std::map<GlobalIndex, std::vector<GlobalIndex>> by_node;  // all that are no vertices under -1
      for (const GlobalIndex index : indices)
        by_node[std::ranges::binary_search(vertices, index) ? fields.node_of(index) : -1].push_back(index);
      for (auto& [node, members] : by_node) groups.push_back({std::move(members), pieces});
    }
    std::ranges::sort(groups, {}, [](const KeyGroup& group) { return group.keys.front(); });
    for (auto& [indices, pieces] : groups) {
      InterfaceClass& c = classes_.emplace_back();
      c.indices = std::move(indices);
      for (const Piece piece : pieces) c.subdomains.push_back(subdomain_of(piece));
      pieces_.push_back(std::move(pieces));
    }
  }

  template <ScalarType Scalar>
  void find_rows(const DistributedMatrix<Scalar>& a, int k) {
    std::vector<Record> row_of(a.matrix(k).rows);
    for (int i = 0; i < count(row_of); ++i) row_of[i] = {a.index(k, i), i};
    std::sort(row_of.begin(), row_of.end());
    for (const int c : local_[k].classes) {
      for (const GlobalIndex index : classes_[c].indices) {
        local_[k].rows.push_back(
            static_cast<int>(std::ranges::lower_bound(row_of, index, {}, &Record::key)->value));
      }
      local_[k].starts.push_back(count(local_[k].rows));
    }
  }

  void classify(const Fields& fields) {
    for (InterfaceClass& c : classes_) {
      std::vector<int> present = fields.fields_of(c.indices);
      std::ranges::sort(present);
      c.kind =
          std::ranges::adjacent_find(present) == present.end() ? InterfaceKind::vertex : InterfaceKind::edge;
    }
    // Both sharers of a class see all the edges on its border, so they come to the same answer.
    for (const LocalInterface& local : local_) {
      for (const int c : local.classes) {
        const auto borders = [&](int other) {
          return classes_[other].kind == InterfaceKind::edge && pieces_[other].size() > 2 &&
                 std::ranges::includes(pieces_[other], pieces_[c]);
        };
        if (classes_[c].kind == InterfaceKind::edge && pieces_[c].size() == 2 &&
            std::ranges::any_of(local.classes, borders)) {
          classes_[c].kind = InterfaceKind::face;
        }
      }
    }
  }

  Comm comm_;
  std::vector<InterfaceClass> classes_;
  std::vector<std::vector<Piece>> pieces_;
  std::vector<LocalInterface> local_;
  std::map<int, std::vector<int>> shared_with_;  // the classes in common with each neighbouring rank
};

}  // namespace septum::detail
