#pragma once

// Optional packages. The CMake targets define these; with a bare #include, define them and link by hand.
#ifndef SEPTUM_HAS_SUITESPARSE
#define SEPTUM_HAS_SUITESPARSE 0
#endif
#ifndef SEPTUM_HAS_METIS
#define SEPTUM_HAS_METIS 0
#endif
#ifndef SEPTUM_HAS_HYPRE
#define SEPTUM_HAS_HYPRE 0
#endif
#ifdef _OPENMP
#define SEPTUM_HAS_OPENMP 1
#else
#define SEPTUM_HAS_OPENMP 0
#endif

#if defined(__AVX512F__)
#define SEPTUM_VECTOR_BYTES 64
#elif defined(__AVX__)
#define SEPTUM_VECTOR_BYTES 32
#else
#define SEPTUM_VECTOR_BYTES 16
#endif

#define SEPTUM_PASTE_BUILD(S, M, H, O, V) septum_s##S##m##M##h##H##o##O##v##V
#define SEPTUM_NAME_BUILD(S, M, H, O, V) SEPTUM_PASTE_BUILD(S, M, H, O, V)
#define SEPTUM_BUILD                                                                               \
  SEPTUM_NAME_BUILD(SEPTUM_HAS_SUITESPARSE, SEPTUM_HAS_METIS, SEPTUM_HAS_HYPRE, SEPTUM_HAS_OPENMP, \
                    SEPTUM_VECTOR_BYTES)

// Every later `namespace septum` reopens the one declared here. Translation units that differ in their
// optional packages or vector width thus share no symbol, and cannot break the one-definition rule.
inline namespace SEPTUM_BUILD {
namespace septum {}
}  // namespace SEPTUM_BUILD

#undef SEPTUM_BUILD
#undef SEPTUM_NAME_BUILD
#undef SEPTUM_PASTE_BUILD
