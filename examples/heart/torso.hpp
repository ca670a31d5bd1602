#pragma once

// --case torso: the generated ventricle in a mouse's chest, in mm. Its apex points down the z axis.

#include <array>

namespace heart::torso {

/// Blood, and a mean of the organs around the heart.
inline constexpr std::array regions{"tag=1:bath=7", "tag=2:bath=2"};

/// Einthoven's three leads, and one on the chest against their mean.
inline constexpr std::array leads{"I=10,0,11:-10,0,11", "II=4,0,-17:-10,0,11", "III=4,0,-17:10,0,11",
                                  "V=0,-10,-3:10,0,11:-10,0,11:4,0,-17"};

}  // namespace heart::torso
