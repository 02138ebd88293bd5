// The approximate master equation, which master_equation.hpp states. S(m) is the chance that a node
// has survived and has m active neighbours, q the chance that a neighbour is active, and beta the
// chance that an inactive neighbour turns active in this step.

#include "ensemble/master_equation.hpp"

#include <numeric>

namespace cascadence {
namespace {

// Smaller terms are dropped. A distribution over n counts then keeps about sqrt(n) of them, and a
// step costs about n.
constexpr double kNegligibleTerm = 1e-20;

// S(m) for the nodes of one degree, with so many neighbours that can turn active.
class SurvivorsByCount {
 public:
  SurvivorsByCount(std::span<const double> chances, Index neighbours)
      : chances_(chances), neighbours_(neighbours), survivors_{1.0} {}

  // Takes a step, and returns the chance that the node has adopted through its neighbours.
  double step(double beta, double rate) {
    if (beta > 0 && !survivors_.empty()) activate_neighbours(beta);
    for (std::size_t i = 0; i < survivors_.size(); ++i) {
      const double struck = survivors_[i] * chances_[least_ + i];
      survivors_[i] -= struck;
      struck_ += struck;
    }
    trim();
    return adopted_ += rate * (std::min(struck_, 1.0) - adopted_);
  }

 private:
  // Updates S(m) as each inactive neighbour turns active with probability `beta`.
  void activate_neighbours(double beta) {
    std::vector<double> next(neighbours_ - least_ + 1, 0.0), terms(next.size());
    for (Index i = 0; i < std::ssize(survivors_); ++i) {
      // The binomial terms are built outwards from the mode by their ratios, and then normalised.
      const Index n = neighbours_ - least_ - i;
      const Index mode = std::min(static_cast<Index>((n + 1.0) * beta), n);
      Index low = mode, high = mode;
      terms[mode] = 1;
      for (; high < n && terms[high] > kNegligibleTerm; ++high)
        terms[high + 1] = terms[high] * (n - high) * beta / ((high + 1) * (1 - beta));
      for (; low > 0 && terms[low] > kNegligibleTerm; --low)
        terms[low - 1] = terms[low] * low * (1 - beta) / ((n - low + 1) * beta);
      const double total = std::accumulate(terms.begin() + low, terms.begin() + high + 1, 0.0);
      for (Index more = low; more <= high; ++more)
        next[i + more] += survivors_[i] / total * terms[more];
    }
    survivors_.swap(next);
  }

  void trim() {
    const auto matters = [](double chance) { return chance > kNegligibleTerm; };
    while (!survivors_.empty() && !matters(survivors_.back())) survivors_.pop_back();
    const auto first = std::find_if(survivors_.begin(), survivors_.end(), matters);
    least_ += static_cast<Index>(first - survivors_.begin());
    survivors_.erase(survivors_.begin(), first);
  }

  std::span<const double> chances_;
  Index neighbours_;
  Index least_ = 0;  // the count of the first entry
  std::vector<double> survivors_;
  double struck_ = 0;   // the chance that the hazard has struck
  double adopted_ = 0;  // and that the node's wait is over too
};

void require_valid(const MasterProblem& problem) {
  int64_t entries = 0;
  for (const Index degree : problem.degrees) {
    require(degree >= 0 && degree < kMaxNodes, "a degree is out of range");
    entries += degree + 1;
  }
  for (const std::span<const double> shares : {problem.shares, problem.value_shares}) {
    require(shares.size() == problem.degrees.size() && are_probabilities(shares),
            "each degree needs one share");
  }
  require(std::ssize(problem.chances) == entries && are_probabilities(problem.chances),
          "each degree needs a chance for each count");
  const Timing& timing = problem.timing;
  const double numbers[] = {problem.seed, problem.susceptible, timing.rate};
  require(are_probabilities(numbers) && are_probabilities(timing.spontaneous),
          "a chance is out of range");
  require(timing.noise == 0 && timing.node_rates.empty(), "the equation knows only one rate");
  require(problem.steps >= 0 && problem.steps < kMaxArcs, "the number of steps is out of range");
}

}  // namespace

// Steps the equation forward. Gives rho at each step, and each degree's final chance of adopting.
MasterSolution solve_master_equation(const MasterProblem& problem, Context& context) {
  require_valid(problem);
  const int64_t classes = std::ssize(problem.degrees);
  std::vector<SurvivorsByCount> of_nodes, of_neighbours;
  double mean_degree = 0;
  for (int64_t i = 0, start = 0; i < classes; ++i) {
    const Index degree = problem.degrees[i];
    const std::span<const double> chances = problem.chances.subspan(start, degree + 1);
    start += degree + 1;
    of_nodes.emplace_back(chances, degree);
    of_neighbours.emplace_back(chances, std::max(degree - 1, 0));
    mean_degree += degree * problem.shares[i];
  }

  MasterSolution found{Buffer<double>(classes, problem.seed), Buffer<double>(1, problem.seed)};
  Buffer<double> as_neighbour(classes);
  const Timing& timing = problem.timing;
  constexpr int64_t kWorkPerCount = 256;  // in a step: terms of the binomials that it reaches
  double q = problem.seed, q_before = 0, spontaneously = 0;
  for (int64_t step = 1; step <= problem.steps; ++step) {
    const double beta = q_before < 1 ? std::clamp((q - q_before) / (1 - q_before), 0.0, 1.0) : 0;
    spontaneously += (1 - spontaneously) * timing.spontaneous_at(step);
    const auto active = [&](SurvivorsByCount& survivors) {
      return chance_of_being_active(problem.seed, problem.susceptible,
                                    survivors.step(beta, timing.rate), spontaneously);
    };
    const int64_t work = kWorkPerCount * std::ssize(problem.chances);
    context.for_ranges(classes, work, [&](int64_t begin, int64_t end) {
      for (int64_t i = begin; i < end; ++i) {
        context.check();
        found.degree_probability[i] = active(of_nodes[i]);
        as_neighbour[i] = active(of_neighbours[i]);
      }
    });

    // Both are summed as what they add to the seeds, which keeps them exact while nothing spreads.
    double rho = problem.seed;
    q_before = std::exchange(q, problem.seed);
    for (int64_t i = 0; i < classes; ++i) {
      rho += problem.value_shares[i] * (found.degree_probability[i] - problem.seed);
      if (mean_degree > 0)
        q +=
            problem.degrees[i] * problem.shares[i] / mean_degree * (as_neighbour[i] - problem.seed);
    }
    const bool is_at_rest = beta == 0 && q == q_before && std::min(rho, 1.0) == found.rho.back();
    found.rho.push_back(std::min(rho, 1.0));
    context.advance(1);
    if (is_at_rest && step >= std::ssize(timing.spontaneous)) break;
  }
  const double last = found.rho.back();
  found.rho.resize(problem.steps + 1, last);
  return found;
}

}  // namespace cascadence
