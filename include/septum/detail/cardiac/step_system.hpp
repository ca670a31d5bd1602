#pragma once

#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/cardiac/diffusion.hpp>
#include <septum/detail/cardiac/electrodes.hpp>
#include <septum/detail/cardiac/nodal_space.hpp>
#include <septum/detail/decomposition/fixed_unknowns.hpp>

namespace septum::detail {

/// The matrix of a step in the potentials of Potentials, with those fixed that electrodes hold.
template <Communicator Comm>
class StepSystem {
 public:
  /// Collective. With a bath, a node has one unknown or two.
  StepSystem(std::vector<ElementSubdomain<double>> subdomains, int fields, bool has_bath,
             const Electrodes& electrodes, int threads, const Comm& comm)
      : held_(electrodes.has_ground() ? std::make_optional<FixedUnknowns<double>>(electrodes.held_unknowns(),
                                                                                  subdomains, Team(threads))
                                      : std::nullopt),
        a_(std::move(subdomains), {has_bath ? 1 : fields, threads}, comm),
        layout_(a_.owned_indices(), fields, Team(threads)) {
    if (has_bath) {
      std::vector<int> field_of;
      for (const GlobalIndex index : a_.owned_indices()) field_of.push_back(static_cast<int>(index % 2));
      a_.set_fields(field_of);
    }
    if (held_) held_->locate(Access::internals(a_));
  }

  [[nodiscard]] const SubassembledOperator<double, Comm>& matrix() const { return a_; }
  [[nodiscard]] const DistributedMatrix<double>& terms() const {
    return Access::internals(a_).system().matrix();
  }
  [[nodiscard]] const Potentials& layout() const { return layout_; }

  /// Sets x from the past potentials, with `scratch` as work space.
  void guess(const DiffusionStep& step, bool extrapolate, Diffusion::Result& scratch,
             Eigen::VectorXd& x) const {
    step.past.v.guess(scratch.v, extrapolate, step.dt);
    step.past.u_e.guess(scratch.u_e, extrapolate, step.dt);
    layout_.join(scratch.v, scratch.u_e, x);
  }

  /// Collective. Makes `rhs` that whose solution has the values of x at the held unknowns.
  void lift(const Eigen::VectorXd& x, Eigen::VectorXd& rhs) const {
    if (held_) held_->lift(Access::internals(a_), const_view(x), view(rhs));
  }

 private:
  std::optional<FixedUnknowns<double>> held_;
  SubassembledOperator<double, Comm> a_;
  Potentials layout_;
};

}  // namespace septum::detail
