#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include <septum/cardiac/tissue.hpp>
#include <septum/comm/collectives.hpp>

namespace septum {

/// A current across the membrane of the nodes in a ball.
struct Stimulus {
  /// In the unit of the mesh's coordinates.
  Point centre = Point::Zero();
  double radius = 0;
  /// In ms.
  double start = 0;
  double duration = 2;
  /// In uA/uF (which is mV/ms); a positive one depolarizes.
  double current = 50;
};

namespace detail {

/// A stimulus, and which of this rank's nodes it reaches.
class Electrode {
 public:
  /// Collective.
  template <Communicator Comm>
  Electrode(const Stimulus& stimulus, const Mesh& mesh, std::span<const GlobalIndex> nodes, const Comm& comm)
      : stimulus_(stimulus) {
    check_positive(stimulus.radius, "the radius of a stimulus");
    check_positive(stimulus.duration, "the duration of a stimulus");
    if (!std::isfinite(stimulus.centre.sum() + stimulus.start + stimulus.current)) {
      fail("the centre, start and current of a stimulus must be finite");
    }
    for (int k = 0; k < count(nodes); ++k) {
      if ((mesh.points()[nodes[k]] - stimulus.centre).norm() <= stimulus.radius) reached_.push_back(k);
    }
    if (on_any_rank(comm, !reached_.empty())) return;
    const auto text = [](const Point& p) { return message('(', p.x(), ", ", p.y(), ", ", p.z(), ')'); };
    fail("the stimulus of radius ", stimulus.radius, " at ", text(stimulus.centre),
         " reaches no node; give it in the mesh's own unit, in which the mesh runs from ",
         text(mesh.bounds().min()), " to ", text(mesh.bounds().max()));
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
