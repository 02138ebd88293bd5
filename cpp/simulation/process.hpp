#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "runtime/random.hpp"
#include "simulation/mask.hpp"
#include "simulation/moments.hpp"
#include "simulation/sample.hpp"

// A process makes batches of runs. That is enough for every study, by replay (replay.cpp), and a
// process that knows a quicker way overrides that study.
namespace cascadence {

class Recorder;

struct Adoption {
  Index node;
  RunMask runs;
};

// Up to 64 runs, with their seeds.
struct Block {
  Random streams{0};
  RunMask runs = 0;
  Buffer<Adoption> seeds;        // each node once
  Buffer<Adoption> immune = {};  // for a process that cannot take a cascade back

  // A uniform number for each node and run. The node responds once its response is above it.
  Random levels() const { return streams.child(0); }
  Random seeding() const { return streams.child(1); }
  Random waits(int run = 0) const { return streams.child(2 + run); }
  Random noise() const { return streams.child(2 + kRuns); }
  Random followers() const { return streams.child(3 + kRuns); }
};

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
  double seeds;  // expected in a run
  Way way = Way::either;
  bool worst_case = false;  // as in `SamplePlan`, for a process whose samples are replayed
};

struct Engine {
  int blocks;  // that a simulator takes at once
  std::function<std::unique_ptr<Simulator>()> make;
};

// How far a cascade goes on if one more node is seeded.
struct GainQuestion {
  std::span<const double> seeds;  // each node's chance of being one anyway
  int64_t followers;  // of that node, which are seeded with it; see `for_some_followers`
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

// In each run every node draws a uniform number, and is a seed at all seed fractions above it.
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
  // In which the `chosen` nodes have the plan's role.
  virtual std::unique_ptr<Sample> sample(const SamplePlan& plan, std::span<const Index> chosen,
                                         Random random, Context& context) const;
  // Whether its samples take part of a cascade back, and so can hold many runs.
  virtual bool is_reversible() const { return false; }
  // Whether a further seed can only add to a run. Where influence fades or ends, it may come too
  // early to join with that of others, and so shrink a complex contagion.
  virtual bool is_monotone() const { return true; }
};

}  // namespace cascadence
