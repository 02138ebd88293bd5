#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "runtime/random.hpp"
#include "simulation/mask.hpp"
#include "simulation/moments.hpp"
#include "simulation/sample.hpp"

// The interface to a contagion that can be simulated. A process need only make batches of runs.
// Marginal gains, seed curves and the samples of a search then follow by simulating each set of
// seeds from the start (replay.cpp). A process that knows a quicker way overrides those methods.
namespace cascadence {

class Recorder;

// A node, and the runs of a block in which it adopts (or is a seed, or immune).
struct Adoption {
  Index node;
  RunMask runs;
};

// Up to 64 runs, with their seeds.
struct Block {
  Random streams{0};
  RunMask runs = 0;
  Buffer<Adoption> seeds;        // each node once
  Buffer<Adoption> immune = {};  // only for samples that are replayed

  // The block's independent random streams. `levels` has a uniform number for each node and run,
  // which fixes its threshold: the node adopts once its response is above that number.
  Random levels() const { return streams.child(0); }
  Random seeding() const { return streams.child(1); }
  Random waits(int run = 0) const { return streams.child(2 + run); }
  Random noise() const { return streams.child(2 + kRuns); }
  Random followers() const { return streams.child(3 + kRuns); }
};

// The part of `Block::levels` that holds this node's uniform numbers, one for each run.
inline Random levels_of(Random levels, Index node) { return levels.skip(uint64_t{kRuns} * node); }

// One thread's simulator.
class Simulator {
 public:
  virtual ~Simulator() = default;
  virtual void run(std::span<const Block> blocks, Recorder& recorder) = 0;
};

// How runs are made, where a process has two ways. Both give the same numbers, as tests check.
enum class Way { either, singly, in_batches };

// What is about to be asked, so that a process can choose how to go about it.
struct Workload {
  int64_t blocks;
  int threads;
  double seeds;  // the expected number in a run
  Way way = Way::either;
  bool worst_case = false;  // as in `SamplePlan`, for a process whose samples are replayed
};

// A factory of simulators, one for each thread.
struct Engine {
  int blocks;  // how many a simulator takes at once
  std::function<std::unique_ptr<Simulator>()> make;
};

// Asks for each node's marginal gain: how much the cascade grows if that node is seeded too.
struct GainQuestion {
  std::span<const double> seeds;  // each node's chance of being a seed in any case
  int64_t followers;              // how many of the node's followers are seeded with it
  int64_t runs;
  bool alike;  // whether all runs are the same, so that one is made
  uint64_t random_key;
  std::span<const int64_t> values = {};  // see `NodeValues`
  UpdateScheme scheme = {};              // its steps are a deadline
  int64_t seed_count = 0;                // further seeds, drawn for each run

  void require_fits(const Graph& network) const {
    require_chances(network, seeds);
    require(followers >= 0, "the number of followers is out of range");
    require(runs > 0 && runs <= (alike ? 1 : kMaxArcs), "the number of runs is out of range");
  }
};

// Asks for the cascade's size as a function of the seed fraction. In each run every node draws a
// uniform number, and is a seed at all seed fractions above it.
struct CurveQuestion {
  std::span<const double> grid;  // rising seed fractions
  int64_t target;                // in the value of the active nodes
  int64_t runs;
  uint64_t random_key;
  std::span<const int64_t> values = {};  // see `NodeValues`

  void require_fits(const Graph& network) const {
    require(runs > 0 && runs <= kMaxArcs, "the number of runs is out of range");
    require(target >= 0 && target <= NodeValues(network.num_nodes(), values).total(),
            "the target is out of range");
    require(are_probabilities(grid) && std::is_sorted(grid.begin(), grid.end()),
            "the seed fractions must rise within [0, 1]");
  }
};

struct SeedCurve {
  Estimates rho;                  // at each point of the grid
  Buffer<double> tipping_points;  // per run: the least seed fraction that reaches the target
};

class Process {
 public:
  virtual ~Process() = default;

  // Who is whose neighbour.
  virtual const Graph& network() const = 0;
  // About how many steps of work a run can take.
  virtual int64_t size() const = 0;
  virtual Engine engine(const UpdateScheme& scheme, const Workload& workload,
                        Context& context) const = 0;

  virtual Estimates gains(const GainQuestion& question, Context& context) const;
  virtual SeedCurve seed_curve(const CurveQuestion& question, Context& context) const;
  // Draws the runs on which a search evaluates its moves. The `chosen` nodes start as seeds or as
  // immune, according to `plan.role`.
  virtual std::unique_ptr<Sample> sample(const SamplePlan& plan, std::span<const Index> chosen,
                                         Random random, Context& context) const;
  // Whether its samples take part of a cascade back, and so can hold many runs.
  virtual bool is_reversible() const { return false; }
  // Whether a further seed can only add to a run. Where influence fades or ends, it may come too
  // early to join with that of others, and so shrink a complex contagion.
  virtual bool is_monotone() const { return true; }
};

}  // namespace cascadence
