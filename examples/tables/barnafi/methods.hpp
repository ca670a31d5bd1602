#pragma once

// The solvers that the paper compares, with its figures.

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "tables/barnafi/ventricle.hpp"
#include "tables/results.hpp"

namespace tables::barnafi {

struct Figures {
  std::optional<double> iterations;
  std::optional<double> seconds;
};

struct Method {
  std::string name;
  septum::NonlinearOptions options;

  [[nodiscard]] bool is_first_order() const { return !options.preconditioned; }
};

/// All keep one BDDC set-up. Newton's linear tolerance is PETSc's default, which the paper leaves as it is.
inline septum::NonlinearOptions options_for(septum::NonlinearMethod method) {
  const bool first_order =
      method == septum::NonlinearMethod::ngmres || method == septum::NonlinearMethod::ncg;
  return {.method = method,
          .rtol = rtol,
          .max_iterations = 10'000,
          .preconditioner_lag = 0,
          .preconditioned = !first_order,
          .krylov = {.rtol = 1e-5}};
}

inline Method newton() { return {"Newton", options_for(septum::NonlinearMethod::newton)}; }

/// As the paper's: a new preconditioner for each Jacobian.
inline Method rebuilding_newton() {
  Method method{"Newton rebuilding", newton().options};
  method.options.preconditioner_lag = 1;
  return method;
}

inline Method inexact_newton(double first_forcing) {
  Method method{septum::detail::message("iNewton ", first_forcing),
                options_for(septum::NonlinearMethod::inexact_newton)};
  method.options.first_forcing = first_forcing;
  return method;
}

inline Method remembering(const std::string& name, septum::NonlinearMethod kind, int memory) {
  Method method{septum::detail::message(name, " m=", memory), options_for(kind)};
  method.options.memory = memory;
  return method;
}

inline Method preonly(int memory) {
  return remembering("preonly", septum::NonlinearMethod::bfgs_preonly, memory);
}
inline Method jac_low(int memory) {
  return remembering("jac-low", septum::NonlinearMethod::bfgs_jac_low, memory);
}
inline Method ngmres(int memory) { return remembering("NGMRES", septum::NonlinearMethod::ngmres, memory); }

inline Method ncg(const std::string& name, septum::NcgUpdate update) {
  Method method{"NCG " + name, options_for(septum::NonlinearMethod::ncg)};
  method.options.ncg_update = update;
  return method;
}

/// On 64^3 elements and 16 cores.
inline std::vector<std::pair<Method, Figures>> table_2() {
  using enum septum::NcgUpdate;
  return {{newton(), {5.05, 620.75}},
          {inexact_newton(0.001), {5.05, 528.56}},
          {inexact_newton(0.01), {5.05, 225.97}},
          {inexact_newton(0.1), {5.05, 208.06}},
          {inexact_newton(0.5), {6.1, 230.94}},
          {preonly(2), {27.7, 86.1}},
          {preonly(5), {31.7, 92.78}},
          {preonly(10), {34.2, 98.83}},
          {preonly(20), {38.25, 113.18}},
          {jac_low(2), {5.85, 148.65}},
          {jac_low(5), {6.55, 168.9}},
          {jac_low(10), {5.1, 127}},
          {jac_low(20), {4.6, 122.94}},
          {ngmres(2), {545.75, 281.09}},
          {ngmres(5), {545.75, 298.63}},
          {ngmres(10), {545.75, 317.33}},
          {ngmres(20), {545.75, 340.23}},
          {ncg("FR", fletcher_reeves), {917.35, 486.67}},
          {ncg("PRP", polak_ribiere), {917.3, 448.95}},
          {ncg("DY", dai_yuan), {917.3, 454.37}},
          {ncg("CD", conjugate_descent), {917.3, 464.83}}};
}

/// The six of the later tables, with the parameters that the paper keeps.
inline std::array<Method, 6> tuned() {
  return {newton(),    inexact_newton(0.1), preonly(5),
          jac_low(20), ngmres(2),           ncg("PRP", septum::NcgUpdate::polak_ribiere)};
}

/// On 32^3, 48^3 and 70^3 elements and 16 cores.
inline const std::array<std::array<Figures, 6>, 3> table_3{{
    {{{4.6, 44}, {4.7, 22.5}, {25.8, 8.1}, {4.2, 11.5}, {584.9, 24.5}, {930.7, 34.6}}},
    {{{4.9, 211.6}, {4.9, 88.3}, {29.4, 33.2}, {5.8, 59.6}, {559, 113.1}, {913.4, 180.4}}},
    {{{5.2, 741.9}, {5.4, 289.2}, {29.8, 116.6}, {4.1, 142.2}, {546, 376.3}, {928.4, 626.9}}},
}};

/// On 1, 2, 4, ... 128 cores. The paper's block for jac-low repeats Newton's, and is left out.
inline const std::array<std::vector<double>, 6> table_6_speed_up{{
    {1, 2.02, 3.8, 6.25, 8.78, 8.73, 15.73, 28.52},
    {1, 1.87, 3.51, 6.79, 8.91, 10.61, 15.95, 27.9},
    {1, 1.26, 3.28, 5.83, 7.04, 9.09, 12.82, 21.29},
    {},
    {1, 2.06, 4.18, 7.11, 9.28, 9.33, 20.67, 34.09},
    {1, 1.89, 4.12, 6.99, 9.28, 10.26, 17.5, 34.35},
}};

/// The paper gives neither its domain nor its stimulus, and takes unit steps, so its counts are upper bounds
/// alone. Cases that it does not tabulate get the bound of its smallest mesh.
inline Allowed at_most(const std::optional<double>& published, const Method& method) {
  for (int m = 0; m < std::ssize(table_3[0]) && !published; ++m) {
    if (tuned()[m].options.method == method.options.method)
      return {0, table_3[0][m].iterations.value_or(0), "at most the paper's Table 3"};
  }
  return {0, published.value_or(0), "at most the paper's"};
}

/// On one core.
inline const std::array<std::optional<double>, 6> table_6_iterations{3, 4, 32, {}, 524, 956};

}  // namespace tables::barnafi
