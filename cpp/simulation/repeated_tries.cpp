#include "simulation/repeated_tries.hpp"

#include "model/arc_order.hpp"
#include "simulation/recorder.hpp"
#include "simulation/repeated_tries_run.hpp"

namespace cascadence {
namespace {

class TriesSimulator final : public Simulator {
 public:
  TriesSimulator(const RepeatedTries& process, const UpdateScheme& scheme, bool worst_case,
                 Context& context)
      : run_(process, scheme, worst_case, context) {}

  void run(std::span<const Block> blocks, Recorder& recorder) override {
    for (int index = 0; index < std::popcount(blocks[0].runs); ++index) {
      active_.clear();
      run_.play(blocks[0], index, [&](Index node, double step) {
        active_.push_back(node);
        recorder.adopt(node, index, step);
      });
      recorder.finish(index, active_);
    }
  }

 private:
  TriesRun run_;
  Buffer<Index> active_;
};

}  // namespace

// `chances` has each arc's chance in one try. They are stored in order of sources, or as one number
// if all are equal. `susceptible` has each node's chance of not being immune.
RepeatedTries::RepeatedTries(const Graph& network, std::span<const double> chances,
                             std::span<const double> susceptible, Tries tries)
    : network_(network),
      tries_(tries),
      susceptible_(susceptible.begin(), susceptible.end()),
      has_immune_(std::any_of(susceptible.begin(), susceptible.end(),
                              [](double chance) { return chance < 1; })) {
  require_chances(network, susceptible);
  require_arc_chances(network, chances);
  tries.require_valid();
  if (!chances.empty() && std::equal(chances.begin() + 1, chances.end(), chances.begin())) {
    chances_.assign(1, chances[0]);
  } else {
    chances_ = in_order_of_sources(network, chances);
  }
  for (const double chance : chances_) hazards_.push_back(hazard_of(chance));
}

Engine RepeatedTries::engine(const UpdateScheme& scheme, const Workload& workload,
                             Context& context) const {
  return {1, [this, scheme, workload, &context] {
            return std::make_unique<TriesSimulator>(*this, scheme, workload.worst_case, context);
          }};
}

}  // namespace cascadence
