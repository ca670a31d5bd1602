#pragma once

#include <memory>
#include <span>
#include <vector>

#include <septum/cardiac/emi_options.hpp>
#include <septum/cardiac/heartbeat.hpp>

namespace septum {

/// The cell-by-cell model of the extracellular space, the membranes and the intracellular spaces. In each
/// cell and in the bath div(sigma grad u) = 0. The current that leaves a cell, where u jumps by v, is
///
///     C_m (dv/dt + I(v, s) - I_stimulus)   on a membrane,       C_m dv/dt + v / R   on a gap junction.
///
/// A step moves the states s on with v held, takes I at the old v, and solves for all else with BDDC.
///
///     const EmiMesh mesh = cell_lattice({.shape = CellShape::myocyte, .cells = {10, 4, 1}});
///     Emi cells(mesh, LuoRudy{}, {.stimuli = {{.radius = 300}}});
///     while (cells.time() < 5 && cells.step().converged) {}
///     const std::vector<double> v = cells.gather_membranes(cells.transmembrane_potential());
///     write_vtu("v.vtu", mesh.membranes(), {{"v", v}});
///
/// Under MPI all ranks pass the same mesh, which is not needed afterwards. The constructor is collective, as
/// are the calls marked so. See docs/emi.md.
template <Communicator Comm = Serial>
class Emi {
 public:
  Emi(const EmiMesh& mesh, const AnyMembrane& membrane, const EmiOptions& options = {}, const Comm& comm = {})
      : internals_(detail::make_emi(mesh, membrane, options, detail::Comm(comm))) {}

  /// Advances by dt. If the report says that it did not converge, the fields and the time stay those of the
  /// last good step, and the run is over: later calls return the same report. Collective.
  Report step() { return internals().step(); }

  /// In ms.
  [[nodiscard]] double time() const { return internals().time(); }
  [[nodiscard]] const StepCounts& counts() const { return internals().counts(); }
  [[nodiscard]] Summary summary() const { return internals().summary(); }

  /// The nodes of EmiMesh::volume at which this rank holds the next two fields, ascending.
  [[nodiscard]] std::span<const GlobalIndex> owned_nodes() const { return internals().owned_nodes(); }

  /// u in mV, with a zero integral over the bath of each connected piece of the mesh. Collective.
  [[nodiscard]] Eigen::ArrayXd potential() const { return internals().potential(); }

  /// Of the latest step, for the matrix of emi_subdomains.
  [[nodiscard]] const Eigen::VectorXd& right_hand_side() const { return internals().right_hand_side(); }

  /// The nodes of EmiMesh::membranes at which this rank holds the next four fields, ascending.
  [[nodiscard]] std::span<const GlobalIndex> owned_membrane_nodes() const {
    return internals().owned_membrane_nodes();
  }

  /// v, in mV.
  [[nodiscard]] const Eigen::ArrayXd& transmembrane_potential() const {
    return internals().transmembrane_potential();
  }

  /// The outward current of the latest step, capacitive, ionic and applied together, in uA/cm^2.
  [[nodiscard]] const Eigen::ArrayXd& membrane_current() const { return internals().membrane_current(); }

  /// As for Bidomain: in ms, and -1 where it has not happened.
  [[nodiscard]] const Eigen::ArrayXd& activation_times() const { return internals().activation_times(); }
  [[nodiscard]] const Eigen::ArrayXd& repolarization_times() const {
    return internals().repolarization_times();
  }

  /// The activated share of the membranes' nodes. Collective.
  [[nodiscard]] double activated_fraction() const { return internals().activated_fraction(); }

  /// A field at all nodes of EmiMesh::volume, or of EmiMesh::membranes, on rank 0. Collective.
  [[nodiscard]] std::vector<double> gather(const Eigen::ArrayXd& field) const {
    return internals().gather(field, 0);
  }
  [[nodiscard]] std::vector<double> gather_membranes(const Eigen::ArrayXd& field) const {
    return internals().gather_membranes(field);
  }

 private:
  [[nodiscard]] detail::AbstractEmi& internals() const { return detail::unless_moved(internals_); }

  std::unique_ptr<detail::AbstractEmi> internals_;
};

}  // namespace septum

#if !SEPTUM_COMPILED
#include <septum/detail/cardiac/emi_impl.hpp>
#endif
