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
#ifndef SEPTUM_HAS_ZLIB
#define SEPTUM_HAS_ZLIB 0
#endif
#ifndef SEPTUM_HAS_PUGIXML
#define SEPTUM_HAS_PUGIXML 0
#endif

// 1 where the implementation comes from the library septum::compiled, whose target defines this.
#ifndef SEPTUM_COMPILED
#define SEPTUM_COMPILED 0
#endif
#ifndef SEPTUM_COMPILED_FLOAT
#define SEPTUM_COMPILED_FLOAT 0
#endif
#ifndef SEPTUM_COMPILED_COMPLEX_DOUBLE
#define SEPTUM_COMPILED_COMPLEX_DOUBLE 0
#endif
#ifndef SEPTUM_COMPILED_COMPLEX_FLOAT
#define SEPTUM_COMPILED_COMPLEX_FLOAT 0
#endif

// Marks a function that is no template, and whose definition only that library reads if there is one.
#if SEPTUM_COMPILED
#define SEPTUM_INLINE
#else
#define SEPTUM_INLINE inline
#endif

// Follows a class template in `detail` that several units of that library use. Only one of them compiles it.
#ifndef SEPTUM_SCALAR
#define SEPTUM_SCALAR double
#endif
#if SEPTUM_COMPILED
#define SEPTUM_COMPILED_ONCE(name) extern template name<SEPTUM_SCALAR>  // NOLINT(bugprone-macro-parentheses)
#else
#define SEPTUM_COMPILED_ONCE(name) static_assert(true)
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

#define SEPTUM_PASTE_BUILD(S, M, H, Z, X, O, V, C) \
  septum_suitesparse##S##_metis##M##_hypre##H##_zlib##Z##_pugixml##X##_openmp##O##_vector##V##_compiled##C
#define SEPTUM_NAME_BUILD(...) SEPTUM_PASTE_BUILD(__VA_ARGS__)
#define SEPTUM_BUILD                                                                             \
  SEPTUM_NAME_BUILD(SEPTUM_HAS_SUITESPARSE, SEPTUM_HAS_METIS, SEPTUM_HAS_HYPRE, SEPTUM_HAS_ZLIB, \
                    SEPTUM_HAS_PUGIXML, SEPTUM_HAS_OPENMP, SEPTUM_VECTOR_BYTES, SEPTUM_COMPILED)

// Every later `namespace septum` reopens the one declared here. Translation units that differ in their
// optional packages or vector width thus share no symbol, and cannot break the one-definition rule. The name
// is spelt out because a linker shows it where a program and septum::compiled differ.
inline namespace SEPTUM_BUILD {
namespace septum {}
}  // namespace SEPTUM_BUILD

#undef SEPTUM_BUILD
#undef SEPTUM_NAME_BUILD
#undef SEPTUM_PASTE_BUILD
