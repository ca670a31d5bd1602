#pragma once

#include <string_view>

#include <septum/cardiac/emi_options.hpp>
#include <septum/cardiac/schwarz_bidomain.hpp>
#include <septum/cardiac/tissue_options.hpp>
#include <septum/detail/solver/option_tables.hpp>

// The numerical options of the tissue models as text. Tissues, regions and stimuli have no keys.
namespace septum::detail {

template <>
inline constexpr std::string_view enumerators<Scheme> = "imex implicit";

template <class Visit>
void list_members(const MemberVisitor<Visit>& member, ImplicitOptions& o) {
  member("nonlinear", o.nonlinear);
  member("tolerance", o.tolerance);
  member("extrapolate", o.extrapolate);
}

template <class Visit>
void list_members(const MemberVisitor<Visit>& member, BidomainOptions& o) {
  member("dt", o.dt);
  member("solver", o.solver);
  member("subdomains", o.subdomains);
  member("threads", o.threads);
  member("scheme", o.scheme);
  member("lumped_mass", o.lumped_mass);
  member("implicit", o.implicit);
  member("always_bddc", o.always_bddc);
  member("order", o.order);
  member("max_dt", o.max_dt);
  member("step_tolerance", o.step_tolerance);
  member("model_tolerance", o.model_tolerance);
}

template <class Visit>
void list_members(const MemberVisitor<Visit>& member, SchwarzBidomainOptions& o) {
  member("dt", o.dt);
  member("iterations", o.iterations);
  member("iteration", o.iteration);
  member("threads", o.threads);
  member("tolerance", o.tolerance);
}

template <class Visit>
void list_members(const MemberVisitor<Visit>& member, EmiOptions& o) {
  member("dt", o.dt);
  member("solver", o.solver);
  member("threads", o.threads);
}

}  // namespace septum::detail
