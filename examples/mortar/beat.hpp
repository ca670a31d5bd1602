#pragma once

// A bidomain wave on a sheet of boxes, of which only those at the front have fine grids.

#include "support/library.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include <septum/cardiac/bidomain_elements.hpp>
#include <septum/cardiac/rogers_mcculloch.hpp>
#include <septum/cardiac/stimulus.hpp>
#include <septum/detail/cardiac/recent_solutions.hpp>

#include "mortar/patches.hpp"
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
    /// These three are summed over the steps.
    GlobalIndex iterations = 0;
    GlobalIndex unknowns = 0;
    GlobalIndex subdomains = 0;
    double setup_seconds = 0;
    /// The largest change that a transfer made to the integral of v, over that integral.
    double lost_charge = 0;
  };

  MortarBeat(const Options& options, const Comm& comm)
      : options_(options),
        comm_(comm),
        team_(septum::detail::checked_team(septum::OperatorOptions{.threads = options.threads}, comm)),
        cells_(first_cells()),
        patches_(cells_, options.fine, comm) {
    const support::Stopwatch watch;
    a_.emplace(lay_out(), septum::MortarOperatorOptions{.block_size = 2, .threads = options.threads}, comm);
    solver_.emplace(*a_,
                    septum::MortarSolverOptions{.method = options.method, .krylov = {.rtol = Sheet::rtol}});
    for (int k = 0; k < patches_.owned(); ++k)
      fields_.push_back(Eigen::ArrayXXd::Zero(shape(k).mass.rows(), state_columns));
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
      const Eigen::ArrayXXd both = by_node(u[k]);
      const Eigen::ArrayXd now = both.col(0) - both.col(1);
      fields_[k].col(rate) = (now - fields_[k].col(voltage)) / Sheet::dt;
      fields_[k].col(voltage) = now;
    });
    ++steps_;
    work_.iterations += report.iterations;
    work_.unknowns += a_->global_size();
    work_.subdomains += patches_.size();
    return report;
  }

  [[nodiscard]] double time() const { return steps_ * Sheet::dt; }
  [[nodiscard]] int steps() const { return steps_; }
  [[nodiscard]] const Work& work() const { return work_; }
  [[nodiscard]] const Patches& patches() const { return patches_; }

  [[nodiscard]] Fields transmembrane() const {
    Fields v;
    for (const Eigen::ArrayXXd& own : fields_) v.emplace_back(own.col(voltage));
    return v;
  }

  [[nodiscard]] Fields extracellular() const {
    Fields u = a_->distribute(history_.latest());
    for (Eigen::VectorXd& own : u) own = by_node(own).col(1);
    return u;
  }

 private:
  /// A millisecond, in which the front crosses half a box of the default size.
  static constexpr int steps_between_regrids = 20;
  /// In mV/ms. The upstroke is faster from half a millivolt on, and the plateau falls more slowly.
  static constexpr double min_front_rate = 2;

  /// Of `fields_`: v, the membrane's recovery variable, and the rate of v.
  enum Column { voltage, recovery, rate, state_columns };

  /// What all patches of a size and a grid have in common.
  struct Shape {
    Eigen::MatrixXd points;
    Sparse step;
    Sparse mass;

    Shape(const Mesh& mesh, const Sheet& sheet)
        : points(coordinates_of(mesh)),
          step(septum::decompose_elements(mesh.connectivity(),
                                          septum::BidomainElements(mesh, Sheet::dt, sheet.tissue()),
                                          {.block_size = 2, .subdomains = 1, .threads = 1})[0]
                   .matrix),
          mass(stiffness(mesh, Eigen::Matrix3d::Zero(), 1)) {}
  };

  /// The columns u_i and u_e.
  static Eigen::ArrayXXd by_node(const Eigen::VectorXd& u) { return u.reshaped(2, u.size() / 2).transpose(); }

  /// Here k counts this rank's patches.
  [[nodiscard]] const Patch& patch(int k) const { return patches_[patches_.first() + k]; }
  [[nodiscard]] const Shape& shape(int k) const { return shapes_.at({patch(k).boxes, patch(k).cells()}); }
  [[nodiscard]] Eigen::MatrixXd coordinates(int k) const {
    return shape(k).points.rowwise() + patches_.corner(patches_.first() + k).head(2).transpose();
  }

  /// How far a plane front moves along each axis between two regrids: at most sqrt(k D / 2) in each ms.
  [[nodiscard]] Eigen::Array2d reach() const {
    const septum::Tissue tissue = options_.sheet.tissue();
    const septum::Conductivity d = tissue.diffusivity(tissue.series_conductivity());
    const double k = Sheet::membrane.g * Sheet::membrane.peak / Sheet::membrane.threshold;
    return (k / 2 * Eigen::Array2d(d.fibre, d.sheet)).sqrt() * steps_between_regrids * Sheet::dt;
  }

  /// Advances the membranes of a patch, and returns its load (M p, -M p) / dt.
  Eigen::VectorXd react(int k) {
    const auto v = fields_[k].col(voltage);
    Eigen::ArrayXd current(v.size());
    Sheet::membrane.advance(v, fields_[k].middleCols(recovery, 1), Sheet::dt);
    Sheet::membrane.current(v, fields_[k].middleCols(recovery, 1), current);
    if (const septum::Stimulus stimulus = options_.sheet.stimulus();
        time() + Sheet::dt / 2 < stimulus.duration)
      current -= stimulus.current *
                 (coordinates(k).rowwise().norm().array() <= stimulus.radius).template cast<double>();
    const Eigen::VectorXd load = shape(k).mass * (v / Sheet::dt - current).matrix();
    return (Eigen::Vector2d(1, -1) * load.transpose()).reshaped();
  }

  /// The subdomains of `patches_`.
  Parts lay_out() {
    Parts parts(patches_.owned());
    for (int k = 0; k < count(parts); ++k) {
      const std::pair key(patch(k).boxes, patch(k).cells());
      if (!shapes_.contains(key))
        shapes_.try_emplace(key, patches_.mesh(patches_.first() + k), options_.sheet);
    }
    team_.for_each(count(parts), [&](int k, int) {
      parts[k] = {shape(k).step, coordinates(k), patches_.sides(patches_.first() + k)};
    });
    return parts;
  }

  /// Fine as far as the front can get from the stimulus before the first regrid.
  [[nodiscard]] Eigen::ArrayXXi first_cells() const {
    const double stimulated = std::min(1.0, options_.sheet.stimulus().radius + reach().maxCoeff());
    const int corner = static_cast<int>(std::ceil(options_.boxes * stimulated));
    Eigen::ArrayXXi cells = Eigen::ArrayXXi::Constant(options_.boxes, options_.boxes, options_.coarse);
    cells.topLeftCorner(corner, corner) = options_.fine;
    return cells;
  }

  /// Fine in the boxes where v changes fast, and in those that the foot of a front can reach before the next
  /// regrid.
  [[nodiscard]] Eigen::ArrayXXi wanted_cells() const {
    const int n = options_.boxes;
    const Eigen::Array2d ahead = reach();
    Eigen::ArrayXXd marks = Eigen::ArrayXXd::Zero(n, n);
    const auto mark = [&](const Eigen::Array2i& low, const Eigen::Array2i& high) {
      marks.block(low[0], low[1], high[0] - low[0] + 1, high[1] - low[1] + 1) = 1;
    };
    for (int k = 0; k < count(fields_); ++k) {
      const Eigen::ArrayXXd& own = fields_[k];
      const Eigen::MatrixXd points = coordinates(k);
      for (int i = 0; i < own.rows(); ++i) {
        if (std::abs(own(i, rate)) < min_front_rate) continue;
        const auto [low, high] = patch(k).boxes_at(i);
        mark(low, high);
        if (own(i, rate) < 0 || own(i, voltage) > Sheet::membrane.threshold) continue;
        const Eigen::Array2d x = points.row(i);
        mark((n * (x - ahead)).max(0).cast<int>(), (n * (x + ahead)).min(n - 1).cast<int>());
      }
    }
    septum::detail::Comm(comm_).sum({marks.data(), static_cast<std::size_t>(marks.size())});
    return (marks > 0).select(options_.fine, Eigen::ArrayXXi::Constant(n, n, options_.coarse));
  }

  /// The integral of v over the sheet.
  [[nodiscard]] double charge() const {
    double sum = 0;
    for (int k = 0; k < count(fields_); ++k) sum += (shape(k).mass * fields_[k].col(voltage).matrix()).sum();
    return septum::detail::global_sum(comm_, sum);
  }

  void follow_front() {
    const support::Stopwatch watch;
    const Eigen::ArrayXXi wanted = wanted_cells();
    if (const auto changed = (wanted != cells_).count(); changed > 0) {
      const double before = charge();
      cells_ = wanted;
      regrid();
      work_.lost_charge =
          std::max(work_.lost_charge, std::abs(charge() - before) / std::max(std::abs(before), 1.0));
      work_.changed_boxes += changed;
      ++work_.regrids;
    }
    work_.setup_seconds += watch.seconds();
  }

  /// Moves to the patches of `cells_`. The recent solutions travel as further columns of the fields.
  void regrid() {
    for (const Eigen::ArrayXd& x : history_.all()) {
      const Fields u = a_->distribute(x);
      for (int k = 0; k < count(u); ++k) {
        fields_[k].conservativeResize(Eigen::NoChange, fields_[k].cols() + 2);
        fields_[k].rightCols(2) = by_node(u[k]);
      }
    }
    const Patches old = std::exchange(patches_, Patches(cells_, options_.fine, comm_));
    const PatchFields old_fields = std::exchange(fields_, PatchFields(patches_.owned()));
    team_.for_each(count(fields_), [&](int k, int) { fields_[k] = project(old, old_fields, patch(k)); });
    a_->regrid(lay_out());
    solver_->regrid(*a_);
    for (int left = count(history_.all()); left > 0; --left) history_.push(x_ = take_last_solution());
  }

  /// Removes the last two columns of the fields, and returns their unknowns. Those are the values that are no
  /// inner nodes of slave sides: Q^T picks them out once the others are zero.
  Eigen::ArrayXd take_last_solution() {
    Fields u(fields_.size());
    team_.for_each(count(u), [&](int k, int) {
      Eigen::ArrayXXd& own = fields_[k];
      const std::vector<septum::MortarSide> sides = patches_.sides(patches_.first() + k);
      for (int s = 0; s < count(sides); ++s) {
        if (a_->role(k, s) != septum::MortarRole::slave) continue;
        for (int e = 1; e < count(sides[s].elements); ++e) own.row(sides[s].elements[e][0]).tail(2) = 0;
      }
      u[k] = own.rightCols(2).transpose().reshaped();
      own.conservativeResize(Eigen::NoChange, own.cols() - 2);
    });
    return a_->assemble(u);
  }

  Options options_;
  Comm comm_;
  septum::detail::Team team_;
  /// The cells each way in each box.
  Eigen::ArrayXXi cells_;
  Patches patches_;
  /// By the boxes and the cells each way.
  std::map<std::pair<int, int>, Shape> shapes_;
  std::optional<septum::MortarOperator<double, Comm>> a_;
  std::optional<septum::MortarSolver<double, Comm>> solver_;
  PatchFields fields_;
  septum::detail::RecentSolutions<> history_;
  Eigen::ArrayXd x_;
  int steps_ = 0;
  Work work_;
};

}  // namespace mortar
