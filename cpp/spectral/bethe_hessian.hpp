#pragma once

// The spectral radius of the nonbacktracking matrix DB (nonbacktracking.hpp) of an undirected
// graph, by the weighted Ihara-Bass formula (Watanabe and Fukumizu 2009). That replaces the
// unsymmetric matrix on arcs by a symmetric one on nodes, the Bethe Hessian H. Only nodes of
// positive gain d take part, and they should form a 2-core.
//
// Eliminating the two messages on each edge from DB q = t q leaves H(t) x = 0, where, with
// w = sqrt(d_i d_j),
//
//     H_ii = 1 + sum over j of w^2 / (t^2 - w^2),      H_ij = -t w / (t^2 - w^2).
//
// For t above every w, H(t) is positive definite exactly when t exceeds the radius. So the solver
// alternates between the lowest eigenvector x of H(t) and the root t of x' H(t) x = 0, which is a
// lower bound. It ends by proving that H is positive definite just above that bound. It finds
// nothing if the radius is below the largest w, or if the iteration is slow.

#include <span>

#include "model/graph.hpp"

namespace cascadence {

struct PerronRoot {
  bool found = false;
  double value = 0;
  Buffer<double> scores;  // per node, proportional to d log(value) / d log(gain)
};

PerronRoot symmetric_radius(const Graph& graph, std::span<const double> gains, Context& context);

}  // namespace cascadence
