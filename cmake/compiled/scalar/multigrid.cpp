#include <septum/detail/multigrid/smoothed_aggregation.hpp>

template class septum::detail::SmoothedAggregation<SEPTUM_SCALAR>;
