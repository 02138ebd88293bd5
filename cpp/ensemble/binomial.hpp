#pragma once

// The binomial averages in the theories for random graphs: the inner sum of eqs. (4), (9) and (16)
// of Gleeson and Porter, "Message-Passing Methods for Complex Contagions".
//
// For each class i of nodes, with m ~ Binomial(trials[i], q[i]) active neighbours, `values` holds
// E[F_i(m)] and `derivatives` its derivative with respect to q[i].

#include <span>

#include "model/response_table.hpp"

namespace cascadence {

struct BinomialAverages {
  Buffer<double> values, derivatives;
};

BinomialAverages binomial_averages(const ResponseTable& responses, std::span<const Index> trials,
                                   std::span<const double> q, Context& context);

}  // namespace cascadence
