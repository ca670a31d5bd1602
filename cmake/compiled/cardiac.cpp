// The tissue models, for the library septum::compiled.
#include <septum/detail/cardiac/bidomain_impl.hpp>
#include <septum/detail/cardiac/schwarz_bidomain_impl.hpp>

namespace septum::detail {
template std::unique_ptr<AbstractModel> make_tissue_model(const Mesh&, const AnyMembrane&,
                                                          const BidomainOptions&, Equations, const Comm&);
template std::unique_ptr<AbstractModel> make_tissue_model(const MeshPart&, const AnyMembrane&,
                                                          const BidomainOptions&, Equations, const Comm&);
template std::unique_ptr<AbstractModel> make_schwarz_bidomain(const Mesh&, std::span<const int>,
                                                              const AnyMembrane&,
                                                              const SchwarzBidomainOptions&, const Comm&);
}  // namespace septum::detail
