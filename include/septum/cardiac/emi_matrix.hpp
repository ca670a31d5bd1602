#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <vector>

#include <septum/cardiac/emi_mesh.hpp>

namespace septum {

/// The defaults are those of Goebel et al., who do not give the resistance.
struct EmiTissue {
  /// In mS/cm.
  double intracellular = 3;
  double extracellular = 20;
  /// Of membranes and gap junctions, in uF/cm^2.
  double capacitance = 1;
  /// In kOhm cm^2. Infinity leaves the junctions only their capacitance.
  double gap_resistance = 0.003;
  /// The conductivity of the elements with a tag, in place of the first two.
  std::map<int, double> conductivities = {};
};

namespace detail {

/// Refuses a key of `by_tag` that no element has.
template <class Value>
void check_tags(const std::map<int, Value>& by_tag, const Mesh& mesh, std::string_view what,
                std::string_view where) {
  if (by_tag.empty()) return;
  std::set<int> tags;
  for (GlobalIndex e = 0; e < mesh.element_count(); ++e) tags.insert(mesh.material(e).region);
  for (const auto& [tag, value] : by_tag) {
    if (!tags.contains(tag)) {
      fail(what, " is given for tag ", tag, ", but no ", where, " has that tag; theirs run from ",
           *tags.begin(), " to ", *tags.rbegin());
    }
  }
}

/// The terms of a step's matrix as elements: first those of the volume, then each side of each facet with a
/// jump. A side has the unknowns of both sides, and half the facet's term.
class EmiElements {
 public:
  EmiElements(const EmiMesh& mesh, const EmiTissue& tissue, double dt)
      : mesh_(&mesh),
        layout_(&Access::internals(mesh)),
        tissue_(&tissue),
        dt_(dt),
        parts_(layout_->subdomain_of) {
    check();
    for (GlobalIndex e = 0; e < mesh.volume().element_count(); ++e) {
      unknowns_.insert(unknowns_.end(), mesh.volume().nodes(e).begin(), mesh.volume().nodes(e).end());
      offsets_.push_back(std::ssize(unknowns_));
    }
    add_sides(layout_->membranes);
    add_sides(layout_->junctions);
  }

  [[nodiscard]] Connectivity connectivity() const { return {unknowns_, offsets_}; }
  [[nodiscard]] std::span<const int> parts() const { return parts_; }

  void operator()(GlobalIndex e, DenseMatrix<double>& k) const {
    const Mesh& volume = mesh_->volume();
    if (e < volume.element_count()) {
      k = dt_ * conductivity(e) * volume.element(e).stiffness(Eigen::Matrix3d::Identity());
      return;
    }
    const GlobalIndex facet = (e - volume.element_count()) / 2;
    const GlobalIndex junction = facet - mesh_->membranes().element_count();
    FiniteElement::Matrix half =
        (junction < 0 ? mesh_->membranes().element(facet) : mesh_->junctions().element(junction)).mass();
    half *= (tissue_->capacitance + (junction < 0 ? 0 : dt_ / tissue_->gap_resistance)) / 2;
    const auto n = half.rows();
    k.topLeftCorner(n, n) = k.bottomRightCorner(n, n) = half;
    k.topRightCorner(n, n) = k.bottomLeftCorner(n, n) = -half;
  }

 private:
  void check() const {
    check_positive(dt_, "the time step");
    check_positive(tissue_->intracellular, "the intracellular conductivity");
    check_positive(tissue_->extracellular, "the extracellular conductivity");
    check_positive(tissue_->capacitance, "the capacitance");
    if (!(tissue_->gap_resistance > 0))
      fail("the gap junctions' resistance is ", tissue_->gap_resistance, "; it must be positive");
    for (const auto& [tag, value] : tissue_->conductivities)
      check_positive(value, message("the conductivity of tag ", tag));
    check_tags(tissue_->conductivities, mesh_->volume(), "a conductivity", "element");
  }

  [[nodiscard]] double conductivity(GlobalIndex e) const {
    const auto own = tissue_->conductivities.find(mesh_->volume().material(e).region);
    if (own != tissue_->conductivities.end()) return own->second;
    return mesh_->is_in_bath(e) ? tissue_->extracellular : tissue_->intracellular;
  }

  void add_sides(const JumpSurface& surface) {
    for (GlobalIndex facet = 0; facet < surface.mesh.element_count(); ++facet) {
      for (const int subdomain : surface.subdomains[facet]) {
        for (const int side : {0, 1}) {
          for (const GlobalIndex node : surface.mesh.nodes(facet))
            unknowns_.push_back(surface.unknowns[node][side]);
        }
        offsets_.push_back(std::ssize(unknowns_));
        parts_.push_back(subdomain);
      }
    }
  }

  const EmiMesh* mesh_;
  const EmiLayout* layout_;
  const EmiTissue* tissue_;
  double dt_;
  std::vector<int> parts_;
  std::vector<GlobalIndex> unknowns_;
  std::vector<GlobalIndex> offsets_{0};
};

}  // namespace detail

/// This rank's subdomains of the matrix of a time step of `dt` ms, for a SubassembledOperator. With the
/// stiffness A_i of subdomain i, and the mass M_i of the jumps on its membranes and G_i on its junctions,
///
///     K_i = dt sigma_i A_i + C_m M_i / 2 + (C_m + dt / R) G_i / 2.
///
/// A subdomain thus has copies of its neighbours' unknowns on those facets, which carry mass alone. The
/// constant is in the kernel. With EmiSubdomains::joined one side has both halves. Indices are nodes of
/// `mesh.volume()`. Collective: all ranks pass the same mesh.
template <Communicator Comm = Serial>
std::vector<Subdomain<Eigen::SparseMatrix<double, Eigen::RowMajor>>> emi_subdomains(
    const EmiMesh& mesh, const EmiTissue& tissue, double dt, int threads = 0, const Comm& comm = {}) {
  const detail::EmiElements elements(mesh, tissue, dt);
  auto subdomains =
      decompose_elements(elements.connectivity(), elements.parts(), elements, {.threads = threads}, comm);
  // Right angles make half the couplings of a voxel mesh zero, up to rounding.
  for (auto& subdomain : subdomains) {
    const Eigen::VectorXd diagonal = subdomain.matrix.diagonal();
    subdomain.matrix.prune([&](Eigen::Index i, Eigen::Index j, double value) {
      return std::abs(value) > 1e-15 * std::min(diagonal[i], diagonal[j]);
    });
  }
  return subdomains;
}

}  // namespace septum
