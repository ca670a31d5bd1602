#pragma once

#include <functional>
#include <map>
#include <vector>

#include <septum/cardiac/emi_matrix.hpp>
#include <septum/cardiac/stimulus.hpp>
#include <septum/solver/solver.hpp>

namespace septum {

struct EmiOptions {
  /// In ms.
  double dt = 0.01;
  EmiTissue tissue = {};
  /// Currents across the membranes that lie in their shapes.
  std::vector<Stimulus> stimuli = {};
  /// The membrane of the cells with a tag, in place of the common one.
  std::map<int, AnyMembrane> membranes = {};
  /// The potential in the cells at the start, in mV above that of the bath. By default they are at rest.
  std::function<double(const Point&)> initial_potential = {};
  /// Without `reuse`, a solve starts from the parabola through the last three, and takes about twice the
  /// steps.
  SolverOptions solver = {.krylov = {.rtol = 1e-6}, .reuse = {.solutions = 12}};
  /// As in OperatorOptions.
  int threads = 0;
};

}  // namespace septum
