#pragma once

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "membrane.hpp"
#include "regions.hpp"

namespace heart {

/// The tissue and the membrane that some regions make together. Each changes what the earlier ones left.
class Zone {
 public:
  Zone(const septum::Tissue& tissue, const Membrane& membrane)
      : tissue_(tissue), usual_(membrane), membrane_(membrane) {}

  void apply(const RegionText& region) {
    has_own_model_ = false;
    region.blaming([&] {
      for (const Change& change : region.changes()) {
        if (change.is_of_tissue()) change_tissue(change);
        if (change.is_of_membrane()) change_membrane(change, region);
      }
    });
  }

  [[nodiscard]] const septum::Tissue& tissue() const { return tissue_; }
  [[nodiscard]] std::optional<double> bath() const { return bath_; }
  [[nodiscard]] const Membrane& membrane() const { return membrane_; }
  [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }

 private:
  // Moderate ischemia, as in Barnafi et al., Sec. 5.5. It is a state, so two ischemic regions that overlap do
  // not scale a value twice.
  static constexpr double ischemic_conductivity_share = 0.5;
  static constexpr double ischemic_sodium_share = 0.7;
  static constexpr double ischemic_potassium = 8;

  void change_tissue(const Change& change) {
    septum::Conductivity& sigma = tissue_.intracellular;
    if (change.kind == Change::Kind::extracellular) {
      tissue_.extracellular = change.conductivity;
    } else if (change.kind == Change::Kind::bath) {
      bath_ = change.value;
      sigma = {0, 0, 0};
      tissue_.extracellular = {change.value, change.value, change.value};
    } else if (change.kind == Change::Kind::intracellular) {
      bath_.reset();
      sigma = change.conductivity;
      has_ischemic_conductivity_ = false;
    } else if (!std::exchange(has_ischemic_conductivity_, true)) {
      for (double* value : {&sigma.fibre, &sigma.sheet, &sigma.normal}) *value *= ischemic_conductivity_share;
    }
  }

  void change_membrane(const Change& change, const RegionText& region) {
    if (change.kind == Change::Kind::ionic) {
      has_own_model_ = true;
      replace_membrane(Membrane::named(change.name));
      return;
    }
    const std::string needed = change.kind == Change::Kind::ischemia ? "potassium_outside" : change.name;
    if (!has_own_model_ && !membrane_.has(needed) && usual_.has(needed)) {
      warnings_.push_back("--region " + region.text() + " overlaps an earlier region whose membrane has no " +
                          needed + "; the overlap gets the membrane of --ionic");
      replace_membrane(usual_);
    }
    set_parameters(change);
    parameter_changes_.push_back(change);
  }

  /// Another cell type of the same model keeps the parameters that were set. To another model they mean
  /// nothing.
  void replace_membrane(const Membrane& other) {
    if (!membrane_.has_model_of(other)) parameter_changes_.clear();
    membrane_ = other;
    has_ischemic_sodium_ = false;
    for (const Change& change : parameter_changes_) set_parameters(change);
  }

  void set_parameters(const Change& change) {
    if (change.kind == Change::Kind::ischemia) {
      membrane_["potassium_outside"] = ischemic_potassium;
      if (!std::exchange(has_ischemic_sodium_, true)) membrane_["g_sodium"] *= ischemic_sodium_share;
    } else {
      membrane_[change.name] = change.value;
      if (change.name == "g_sodium") has_ischemic_sodium_ = false;
    }
  }

  septum::Tissue tissue_;
  std::optional<double> bath_;
  Membrane usual_;
  Membrane membrane_;
  std::vector<Change> parameter_changes_;
  std::vector<std::string> warnings_;
  /// Whether the region that is being applied names a membrane.
  bool has_own_model_ = false;
  bool has_ischemic_conductivity_ = false;
  bool has_ischemic_sodium_ = false;
};

}  // namespace heart
