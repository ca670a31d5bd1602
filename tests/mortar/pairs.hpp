#pragma once

#include "mortar/helpers.hpp"

namespace mortar {

/// Boxes 0 and 1 of a lattice of two each way: side 1 of the first faces side 0 of the second.
inline Parts pair_of(const Grid& left, const Grid& right) {
  Parts parts = Boxes({2, chequered(left, right)}).parts();
  parts.resize(2);
  for (Part& part : parts) {
    for (auto& side : part.sides) {
      if (side.neighbour > 1) side.neighbour = septum::MortarSide::outer;
    }
  }
  return parts;
}

inline Parts flat_pair() { return pair_of({3}, {4}); }
inline Parts solid_pair() { return pair_of({2, hexahedra}, {3, hexahedra}); }

inline void refused(const Parts& parts, const std::string& who, const std::string& why,
                    const septum::MortarOperatorOptions& options = {}) {
  CHECK_THROWS_MATCHES(Operator(parts, options), septum::InvalidInput,
                       Catch::Predicate<septum::InvalidInput>(
                           [&](const auto& error) {
                             UNSCOPED_INFO(error.what());
                             return (Contains(who) && Contains(why)).match(error.what());
                           },
                           who + " ... " + why));
}

}  // namespace mortar
