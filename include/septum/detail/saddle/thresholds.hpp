#pragma once

// The constants of the block preconditioners for saddle points.
namespace septum::detail {

// Augmentation

/// Multipliers on surfaces stay below this share of the primal unknowns. One in each cell, as in Darcy's
/// equations, would turn the leading block into an H(div) problem.
inline constexpr double max_augmenting_share = 0.15;
/// The entries that it may add, as a multiple of those in the primal rows. Ties add a fraction, and a
/// continuous pressure thirty times as many.
inline constexpr double max_augmentation = 1;
/// Where the leading block lacks diagonal entries, it is singular without.
inline constexpr double max_needed_augmentation = 10;

// The approximation of the Schur complement

/// This many random vectors give its diagonal to a tenth.
inline constexpr int schur_probes = 16;
/// An estimate below this share of the Gram matrix's diagonal is noise, since K^-1 is hardly less than the
/// inverse of its diagonal.
inline constexpr double min_probed_diagonal = 0.5;
/// The Gram matrix makes up at most this share of a diagonal entry, which keeps the sum well conditioned.
inline constexpr double max_gram_share = 0.8;
/// Averaging this often leaves a probe about ten mesh steps wide.
inline constexpr int schur_probe_sweeps = 30;
/// The term with a Laplacian costs a cycle of multigrid. It is added if the mass matrix alone gives the
/// smooth probe less than this share of what it gives the rough one.
inline constexpr double max_smooth_mass_share = 0.25;
/// Beside an inexact leading block, GMRES converges fastest if the eigenvalues of the multipliers lie about
/// here.
inline constexpr double schur_inverse_share = 0.85;

// Mass matrices

/// A row's sum is at least this share of its 1-norm. Quadratic elements fall short, and get a general method.
inline constexpr double min_mass_row_sum = 0.5;
/// With a unit diagonal, linear elements have 0.5, and a probed matrix a little less.
inline constexpr double smallest_mass_eigenvalue = 0.4;
/// These leave an error of a fifth, which is less than that of the probing.
inline constexpr int mass_inverse_steps = 3;

}  // namespace septum::detail
