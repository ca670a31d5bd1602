#pragma once

// A bidomain wave on a sheet of boxes, of which only those at the front have fine grids.

#include "support/library.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <optional>
#include <vector>

#include <septum/cardiac/bidomain_elements.hpp>
#include <septum/cardiac/rogers_mcculloch.hpp>
#include <septum/cardiac/stimulus.hpp>
#include <septum/detail/cardiac/recent_solutions.hpp>

#include "mortar/boxes.hpp"
#include "mortar/transfer.hpp"
#include "support/driver.hpp"

namespace mortar {

/// The sheet is the unit square, with the fibres along x and the stimulus in the corner at the origin.
struct Sheet {
  /// The length in mm for which its side stands.
  double side;
  static constexpr double dt = 0.05;
  static constexpr double rtol = 1e-6;
  static constexpr septum::RogersMcCulloch membrane{};

  /// Shrinking the sheet to 1 cm slows the diffusion by the square of the factor.
  [[nodiscard]] septum::Tissue tissue() const {
    septum::Tissue scaled;
    scaled.surface_to_volume *= side * side / 100;
    return scaled;
  }

  [[nodiscard]] septum::Stimulus stimulus() const { return {.radius = 1 / side}; }

  [[nodiscard]] static Mesh mesh(double length, int cells) {
    return septum::slab({.size = {length, length, 0},
                         .cells = {cells, cells, 1},
                         .kind = ElementKind::quadrilateral,
                         .fibres = {}});
  }
};

/// The IMEX steps of septum::Bidomain on mortar grids that follow the front. All members but the accessors
/// are collective.
template <septum::Communicator Comm>
class MortarBeat {
 public:
  struct Options {
    Sheet sheet;
    int boxes;
    int fine;
    int coarse;
    septum::MortarMethod method;
    int threads;
  };

  struct Work {
    int regrids = 0;
    GlobalIndex changed_boxes = 0;
    GlobalIndex iterations = 0;
    /// Summed over the steps.
    GlobalIndex unknowns = 0;
    double setup_seconds = 0;
    /// The largest change that a transfer made to the integral of v, over that integral.
    double lost_charge = 0;
  };

  MortarBeat(const Options& options, const Comm& comm)
      : options_(options),
        comm_(comm),
        team_(septum::detail::checked_team(septum::OperatorOptions{.threads = options.threads}, comm)),
        fine_(options, options.fine),
        coarse_(options, options.coarse),
        refine_(options.coarse, options.fine),
        coarsen_(options.fine, options.coarse),
        cells_(options.boxes, options.boxes) {
    const support::Stopwatch watch;
    const double stimulated = std::min(1.0, options.sheet.stimulus().radius + reach(0));
    const int corner = static_cast<int>(std::ceil(options.boxes * stimulated));
    cells_.setConstant(options.coarse);
    cells_.topLeftCorner(corner, corner) = options.fine;
    a_.emplace(lay_out(), septum::MortarOperatorOptions{.block_size = 2, .threads = options.threads}, comm);
    solver_.emplace(*a_,
                    septum::MortarSolverOptions{.method = options.method, .krylov = {.rtol = Sheet::rtol}});
    for (int k = 0; k < boxes_->size(); ++k) {
      const Eigen::ArrayXd rest = Eigen::ArrayXd::Zero(boxes_->mesh(k).node_count());
      fields_.push_back({rest, rest, rest});
    }
    history_ = {Eigen::ArrayXd::Zero(a_->owned_size()), team_};
    work_.setup_seconds = watch.seconds();
  }

  septum::Report step() {
    if (steps_ > 0 && steps_ % steps_between_regrids == 0) follow_front();
    Fields loads(fields_.size());
    team_.for_each(count(loads), [&](int k, int) { loads[k] = react(k); });
    history_.guess(x_, true);
    const septum::Report report = solver_->solve(a_->assemble(loads), x_);
    if (!report.converged) return report;
    const Fields u = a_->distribute(x_);
    history_.push(x_);
    team_.for_each(count(u), [&](int k, int) {
      const auto both = u[k].reshaped(2, u[k].size() / 2).array();
      const Eigen::ArrayXd v = both.row(0) - both.row(1);
      fields_[k].rate = (v - fields_[k].v) / Sheet::dt;
      fields_[k].v = v;
    });
    ++steps_;
    work_.iterations += report.iterations;
    work_.unknowns += a_->global_size();
    return report;
  }

  [[nodiscard]] double time() const { return steps_ * Sheet::dt; }
  [[nodiscard]] int steps() const { return steps_; }
  [[nodiscard]] const Work& work() const { return work_; }
  [[nodiscard]] const Boxes& boxes() const { return *boxes_; }
  /// The cells each way in the box at a place, for the boxes of all ranks.
  [[nodiscard]] const Eigen::ArrayXXi& cells() const { return cells_; }
  [[nodiscard]] const Eigen::ArrayXd& v(int k) const { return fields_[k].v; }

  [[nodiscard]] Fields extracellular() const {
    Fields u = a_->distribute(history_.latest());
    for (Eigen::VectorXd& own : u) own = own.reshaped(2, own.size() / 2).row(1).transpose().eval();
    return u;
  }

 private:
  /// A millisecond, in which the front crosses half a box of the default size.
  static constexpr int steps_between_regrids = 20;
  /// In mV/ms. The upstroke is faster from half a millivolt on, and the plateau falls more slowly.
  static constexpr double min_front_rate = 2;

  struct BoxFields {
    Eigen::ArrayXd v;
    Eigen::ArrayXd recovery;
    Eigen::ArrayXd rate;
  };

  /// The matrices of a box with so many cells each way.
  struct BoxMatrices {
    Sparse step;
    Sparse mass;

    BoxMatrices(const Options& options, int cells) {
      const Mesh mesh = Sheet::mesh(1.0 / options.boxes, cells);
      const septum::BidomainElements elements(mesh, Sheet::dt, options.sheet.tissue());
      step = septum::decompose_elements(mesh.connectivity(), elements,
                                        {.block_size = 2, .subdomains = 1, .threads = 1})[0]
                 .matrix;
      mass = stiffness(mesh, Eigen::Matrix3d::Zero(), 1);
    }
  };

  [[nodiscard]] int cells_of(int k) const { return cells_(boxes_->place(k)[0], boxes_->place(k)[1]); }
  [[nodiscard]] const BoxMatrices& matrices(int k) const {
    return cells_of(k) == options_.fine ? fine_ : coarse_;
  }

  /// How far a plane front moves along an axis between two regrids: at most sqrt(k D / 2) in each ms.
  [[nodiscard]] double reach(int axis) const {
    const septum::Tissue tissue = options_.sheet.tissue();
    const septum::Conductivity d = tissue.diffusivity(tissue.series_conductivity());
    const double k = Sheet::membrane.g * Sheet::membrane.peak / Sheet::membrane.threshold;
    return std::sqrt(k * (axis == 0 ? d.fibre : d.sheet) / 2) * steps_between_regrids * Sheet::dt;
  }

  /// Advances the membranes of a box, and returns its load (M p, -M p) / dt.
  Eigen::VectorXd react(int k) {
    BoxFields& own = fields_[k];
    Eigen::ArrayXd current(own.v.size());
    Sheet::membrane.advance(own.v, Eigen::Map<Eigen::ArrayXXd>(own.recovery.data(), own.v.size(), 1),
                            Sheet::dt);
    Sheet::membrane.current(own.v, own.recovery, current);
    const septum::Stimulus stimulus = options_.sheet.stimulus();
    for (int i = 0; time() + Sheet::dt / 2 < stimulus.duration && i < count(current); ++i) {
      if ((boxes_->corner(k) + boxes_->mesh(k).points()[i]).norm() <= stimulus.radius)
        current[i] -= stimulus.current;
    }
    const Eigen::VectorXd load = matrices(k).mass * (own.v / Sheet::dt - current).matrix();
    return (Eigen::Vector2d(1, -1) * load.transpose()).reshaped();
  }

  /// Builds the boxes for `cells_`.
  Parts lay_out() {
    boxes_ = std::make_unique<Boxes>(
        BoxOptions{options_.boxes, [&](const Place& place) { return Grid{cells_(place[0], place[1])}; }},
        comm_);
    Parts parts(boxes_->size());
    team_.for_each(count(parts), [&](int k, int) {
      parts[k] = boxes_->part(k);
      parts[k].matrix = matrices(k).step;
    });
    return parts;
  }

  /// Fine in the boxes where v changes fast, and in those that the foot of a front can reach before the next
  /// regrid.
  [[nodiscard]] Eigen::ArrayXXi wanted_cells() const {
    const int n = options_.boxes;
    Eigen::ArrayXXd marks = Eigen::ArrayXXd::Zero(n, n);
    for (int k = 0; k < boxes_->size(); ++k) {
      const BoxFields& own = fields_[k];
      for (int i = 0; i < count(own.v); ++i) {
        if (std::abs(own.rate[i]) < min_front_rate) continue;
        marks(boxes_->place(k)[0], boxes_->place(k)[1]) = 1;
        if (own.rate[i] < 0 || own.v[i] > Sheet::membrane.threshold) continue;
        const Eigen::Array2d x = (boxes_->corner(k) + boxes_->mesh(k).points()[i]).head<2>();
        const Eigen::Array2d ahead(reach(0), reach(1));
        const Eigen::Array2i low = (n * (x - ahead)).max(0).cast<int>();
        const Eigen::Array2i high = (n * (x + ahead)).min(n - 1).cast<int>();
        marks.block(low[0], low[1], high[0] - low[0] + 1, high[1] - low[1] + 1) = 1;
      }
    }
    septum::detail::Comm(comm_).sum({marks.data(), static_cast<std::size_t>(marks.size())});
    return (marks > 0).select(options_.fine, Eigen::ArrayXXi::Constant(n, n, options_.coarse));
  }

  /// The integral of v over the sheet.
  [[nodiscard]] double charge() const {
    double sum = 0;
    for (int k = 0; k < count(fields_); ++k) sum += (matrices(k).mass * fields_[k].v.matrix()).sum();
    return septum::detail::global_sum(comm_, sum);
  }

  void follow_front() {
    const support::Stopwatch watch;
    const Eigen::ArrayXXi wanted = wanted_cells();
    if (const auto changed = (wanted != cells_).count(); changed > 0) {
      const double before = charge();
      regrid(wanted);
      work_.lost_charge =
          std::max(work_.lost_charge, std::abs(charge() - before) / std::max(std::abs(before), 1.0));
      work_.changed_boxes += changed;
      ++work_.regrids;
    }
    work_.setup_seconds += watch.seconds();
  }

  void regrid(const Eigen::ArrayXXi& wanted) {
    std::array<Fields, 3> past;
    for (int age = 0; age < count(past); ++age) past[age] = a_->distribute(history_.all()[age]);
    for (int k = 0; k < count(fields_); ++k) {
      const int cells = wanted(boxes_->place(k)[0], boxes_->place(k)[1]);
      if (cells == cells_of(k)) continue;
      const Transfer& transfer = cells == options_.fine ? refine_ : coarsen_;
      for (Eigen::ArrayXd* field : {&fields_[k].v, &fields_[k].recovery, &fields_[k].rate})
        *field = transfer(*field, 1);
      for (Fields& u : past) u[k] = transfer(u[k], 2);
    }
    cells_ = wanted;
    a_->regrid(lay_out());
    solver_->regrid(*a_);
    for (int age = count(past) - 1; age >= 0; --age) history_.push(x_ = unknowns_of(std::move(past[age])));
  }

  /// The values that are no inner nodes of slave sides: Q^T picks them out once the others are zero.
  [[nodiscard]] Eigen::ArrayXd unknowns_of(Fields u) const {
    for (int k = 0; k < count(u); ++k) {
      const int n = cells_of(k);
      for (int side = 0; side < 4; ++side) {
        if (a_->role(k, side) != septum::MortarRole::slave) continue;
        const int across = side % 2 * n;
        for (int along = 1; along < n; ++along)
          u[k].segment<2>(2 * Eigen::Index{side < 2 ? across * (n + 1) + along : along * (n + 1) + across})
              .setZero();
      }
    }
    return a_->assemble(u);
  }

  Options options_;
  Comm comm_;
  septum::detail::Team team_;
  BoxMatrices fine_;
  BoxMatrices coarse_;
  Transfer refine_;
  Transfer coarsen_;
  Eigen::ArrayXXi cells_;
  std::unique_ptr<Boxes> boxes_;
  std::optional<septum::MortarOperator<double, Comm>> a_;
  std::optional<septum::MortarSolver<double, Comm>> solver_;
  std::vector<BoxFields> fields_;
  septum::detail::RecentSolutions<> history_;
  Eigen::ArrayXd x_;
  int steps_ = 0;
  Work work_;
};

}  // namespace mortar
