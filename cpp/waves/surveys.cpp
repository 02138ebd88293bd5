#include "waves/surveys.hpp"

#include <numeric>

namespace cascadence {

Surveys::Surveys(const Graph& network, std::span<const Amount> amounts, Buffer<Node> its_nodes,
                 std::span<const Index> groups, Index last_step, std::span<const double> exposures,
                 std::span<const double> its_covariates)
    : graph(network),
      steps(last_step),
      nodes(std::move(its_nodes)),
      given(amounts.size()),
      group_of(groups.begin(), groups.end()),
      exposure_of(exposures.begin(), exposures.end()),
      covariates(its_covariates.begin(), its_covariates.end()),
      num_covariates(std::ssize(covariates) / graph.num_nodes()) {
  require(std::ssize(amounts) == graph.num_arcs(), "each arc needs one amount");
  require(std::ssize(nodes) == graph.num_nodes(), "each node needs its steps");
  require(steps > 0 && exposures.size() >= 2, "there must be steps, and levels of exposure");
  for (const Index group : groups) {
    require(group >= 0 && group < std::ssize(groups), "a group is out of range");
    num_groups = std::max(num_groups, group + 1);
  }
  Buffer<Index> next = graph.out().offsets;
  const Amount* amount = amounts.data();
  for (Index node = 0; node < graph.num_nodes(); ++node) {
    const Node& own = nodes[node];
    require((own.latest == 0 ? 0 : 1) <= own.earliest && own.earliest <= own.latest &&
                own.latest <= steps,
            "a step is out of range");
    require(own.stratum >= 0 && own.stratum < std::ssize(groups) / (int64_t{steps} + 1),
            "a stratum is out of range");
    int64_t total = 0;
    for (const Index source : graph.in()[node]) {
      require(*amount > 0, "an amount must be positive");
      total += given[next[source]++] = *amount++;
    }
    require(total < kMaxArcs && own.scale >= 0 && own.scale * total < kMaxArcs,
            "an exposure is out of range");
  }
}

Course::Course(const Surveys& surveys, Buffer<Index> last_steps)
    : surveys_(surveys),
      width_(surveys.steps + 1),
      last_(std::move(last_steps)),
      exposure_(last_.size() * width_, 0) {
  for (Index node = 0; node < std::ssize(last_); ++node) {
    if (!surveys.nodes[node].adopts || last_[node] == surveys.steps) continue;
    surveys.for_followers(node, [&](Index follower, Amount amount) {
      exposure_[follower * width_ + last_[node] + 1] += amount;
    });
  }
  for (auto row = exposure_.begin(); row != exposure_.end(); row += width_) {
    std::partial_sum(row, row + width_, row);
  }
}

void Course::move(Index node, Index step) {
  const Index before = std::exchange(last_[node], step);
  const Index first = std::min(before, step) + 1, end = std::max(before, step) + 1;
  surveys_.for_followers(node, [&](Index follower, Amount amount) {
    Amount* const row = &exposure_[follower * width_];
    for (Index t = first; t < end; ++t) row[t] += step < before ? amount : -amount;
  });
}

}  // namespace cascadence
