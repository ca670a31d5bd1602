#pragma once

#include <filesystem>
#include <limits>
#include <memory>
#include <span>
#include <vector>

#include <septum/cardiac/stimulus.hpp>
#include <septum/core/report.hpp>
#include <septum/core/summary.hpp>
#include <septum/detail/comm/comm.hpp>
#include <septum/detail/core/access.hpp>
#include <septum/fem/mesh_part.hpp>

namespace septum {
class EmiMesh;
struct Beat;
struct BidomainOptions;
struct EmiOptions;
struct ProbeReading;
struct SchwarzBidomainOptions;
struct StepCounts;
}  // namespace septum

// What the public models see of their implementation. TissueModel and Emi describe the members.
namespace septum::detail {

class AbstractModel {
 public:
  virtual ~AbstractModel() = default;
  virtual Report step_toward(double end) = 0;
  Report step() { return step_toward(std::numeric_limits<double>::max()); }
  [[nodiscard]] virtual double time() const = 0;
  [[nodiscard]] virtual const StepCounts& counts() const = 0;
  [[nodiscard]] virtual Summary summary() const = 0;
  [[nodiscard]] virtual std::span<const GlobalIndex> owned_nodes() const = 0;
  /// u_e of a tissue or u of the EMI model, with a zero mean on each connected piece of the mesh.
  [[nodiscard]] virtual Eigen::ArrayXd potential() const = 0;
  [[nodiscard]] virtual const Eigen::ArrayXd& transmembrane_potential() const = 0;
  [[nodiscard]] virtual const Eigen::ArrayXd& activation_times() const = 0;
  [[nodiscard]] virtual const Eigen::ArrayXd& repolarization_times() const = 0;
  [[nodiscard]] virtual double activated_fraction() const = 0;
  [[nodiscard]] virtual std::vector<double> gather(const Eigen::ArrayXd& field, double unused) const = 0;
  [[nodiscard]] virtual double convexity_bound() const { return std::numeric_limits<double>::infinity(); }
  [[nodiscard]] virtual Eigen::ArrayXd bidomain_zone() const {
    return Eigen::ArrayXd::Ones(std::ssize(owned_nodes()));
  }
  [[nodiscard]] virtual int beat_count() const = 0;
  [[nodiscard]] virtual Beat beat(int number) const = 0;
  [[nodiscard]] virtual std::vector<ProbeReading> read_probes() const = 0;
  virtual void save(const std::filesystem::path& /*path*/) const { fail("this model cannot save its state"); }
  virtual void resume(const std::filesystem::path& /*path*/) { fail("this model cannot resume a state"); }
};

class AbstractEmi : public AbstractModel {
 public:
  [[nodiscard]] virtual const Eigen::VectorXd& right_hand_side() const = 0;
  [[nodiscard]] virtual std::span<const GlobalIndex> owned_membrane_nodes() const = 0;
  [[nodiscard]] virtual const Eigen::ArrayXd& membrane_current() const = 0;
  [[nodiscard]] virtual std::vector<double> gather_membranes(const Eigen::ArrayXd& field) const = 0;
};

enum class Equations { monodomain, bidomain, adaptive };

// These are collective. They and their classes are only used with detail::Comm, and are templates so that a
// header-only program compiles no model that it does not build.
template <Communicator Comm>
std::unique_ptr<AbstractModel> make_tissue_model(const Mesh& mesh, const AnyMembrane& membrane,
                                                 const BidomainOptions& options, Equations equations,
                                                 const Comm& comm);
template <Communicator Comm>
std::unique_ptr<AbstractModel> make_tissue_model(const MeshPart& part, const AnyMembrane& membrane,
                                                 const BidomainOptions& options, Equations equations,
                                                 const Comm& comm);
template <Communicator Comm>
std::unique_ptr<AbstractModel> make_schwarz_bidomain(const Mesh& mesh, std::span<const int> parts,
                                                     const AnyMembrane& membrane,
                                                     const SchwarzBidomainOptions& options, const Comm& comm);
template <Communicator Comm>
std::unique_ptr<AbstractEmi> make_emi(const EmiMesh& mesh, const AnyMembrane& membrane,
                                      const EmiOptions& options, const Comm& comm);

}  // namespace septum::detail
