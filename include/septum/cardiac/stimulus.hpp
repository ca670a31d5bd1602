#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include <septum/cardiac/region.hpp>
#include <septum/comm/collectives.hpp>

namespace septum {

/// A current across the membrane of the nodes in a ball, or in another shape.
struct Stimulus {
  /// In the unit of the mesh's coordinates.
  Point centre = Point::Zero();
  double radius = 0;
  /// In ms.
  double start = 0;
  double duration = 2;
  /// In uA/uF (which is mV/ms); a positive one depolarizes.
  double current = 50;
  /// In place of the ball.
  Shape shape = {};
};

namespace detail {

/// A stimulus, and which of this rank's nodes it reaches.
class Electrode {
 public:
  /// Collective.
  template <Communicator Comm>
  Electrode(const Stimulus& stimulus, const Mesh& mesh, std::span<const GlobalIndex> nodes, const Comm& comm)
      : stimulus_(stimulus) {
    if (!stimulus.shape) check_positive(stimulus.radius, "the radius of a stimulus");
    check_positive(stimulus.duration, "the duration of a stimulus");
    if (!std::isfinite(stimulus.centre.sum() + stimulus.start + stimulus.current)) {
      fail("the centre, start and current of a stimulus must be finite");
    }
    const Shape shape = stimulus.shape ? stimulus.shape : Ball{stimulus.centre, stimulus.radius};
    for (int k = 0; k < count(nodes); ++k) {
      if (shape(mesh.points()[nodes[k]])) reached_.push_back(k);
    }
    if (on_any_rank(comm, !reached_.empty())) return;
    const std::string ball = message("of radius ", stimulus.radius, " at ", text_of(stimulus.centre));
    fail("the stimulus ", stimulus.shape ? message("at ", stimulus.start, " ms") : ball,
         " reaches no node; give it in ", own_unit_of(mesh));
  }

  /// Adds the charge delivered between two times, so that a pulse need not begin or end with a step.
  void charge(Eigen::ArrayXd& v, double from, double to) const {
    const double on = std::min(to, stimulus_.start + stimulus_.duration) - std::max(from, stimulus_.start);
    if (on <= 0) return;
    for (const int k : reached_) v[k] += on * stimulus_.current;
  }

 private:
  Stimulus stimulus_;
  std::vector<int> reached_;
};

}  // namespace detail
}  // namespace septum
