// A Markov chain over a model's parameters (the "point"), the spontaneous rates, and the latent
// times: the steps of adoption that the surveys leave unknown. A sweep updates each of them once.

#include "waves/chain.hpp"

#include <deque>
#include <numbers>

#include "waves/time_sampler.hpp"

namespace cascadence {
namespace {

// A node that may never have adopted starts so, and any other at random within its interval.
Buffer<Index> first_times(const Surveys& surveys, Random& random) {
  Buffer<Index> times;
  for (const Surveys::Node& node : surveys.nodes) {
    const auto drawn = static_cast<Index>(random.below(node.latest - node.earliest + 1));
    times.push_back(node.latest > node.end ? node.latest : node.earliest + drawn);
  }
  return times;
}

template <class Law>
class ChainOf final : public WaveChain {
 public:
  ChainOf(const Surveys& surveys, const ChainStart& start, ModelAtPoint first)
      : surveys_(surveys),
        start_(start),
        random_(start.random_key),
        point_(start.point),
        walks_(point_.size()),
        log_prior_(first.log_prior),
        law_(checked_law(std::move(first.law))),
        times_(surveys, first_times(surveys, random_)),
        spontaneous_(surveys, times_, start.coefficients),
        states_(surveys.nodes.size()),
        proposed_states_(states_.size()),
        sampler_(surveys, times_, spontaneous_, states_) {}

  // Makes the sweeps, and gives a row for each: the point, and then the spontaneous rates and their
  // coefficients. While `tuning`, the sizes of moves adapt, and the rows must be discarded.
  Buffer<double> advance(int64_t sweeps, bool tuning, Context& context) override {
    Buffer<double> rows;
    for (int64_t sweep = 0; sweep < sweeps; ++sweep) {
      read_times();
      move_parameters(tuning, context);
      draw_spontaneous_rates(tuning);
      rows.insert(rows.end(), point_.begin(), point_.end());
      rows.insert(rows.end(), spontaneous_.values().begin(), spontaneous_.values().end());
      draw_times(law_, context);
    }
    return rows;
  }

  Buffer<Index> times() const override { return times_.times(); }

  // Two estimates of the log-likelihood ratio of contagion to none, by annealed importance
  // sampling: one from switching contagion off in so many `stages`, and one from switching it on.
  std::pair<double, double> log_ratio(const LikelihoodRatio& ratio, int64_t stages,
                                      Context& context) override {
    constexpr int kSettling = 20;  // sweeps, for the times to forget the last parameters
    require(stages > 0, "annealing needs stages");
    Law law = checked_law(ratio.law);
    // Moves to a stage, and gives the log-likelihood of the present times there. The stages are
    // closest at both ends, where a probability near 0 changes most in proportion.
    const auto enter = [&](int64_t stage) {
      const double strength = (1 - std::cos(std::numbers::pi * stage / stages)) / 2;
      law.set_strength(strength);
      spontaneous_.set_between(ratio.rates_without_contagion, ratio.rates, strength);
      return log_likelihood(law, states_) + spontaneous_.log_survival();
    };
    const auto anneal = [&](int64_t stage, int64_t direction) {
      for (int turn = 0; turn < kSettling; ++turn) {
        read_times();
        enter(stage);
        draw_times(law, context);
      }
      double rise = 0;
      for (int64_t turn = 0; turn < stages; ++turn, stage += direction) {
        read_times();
        rise -= enter(stage);
        rise += enter(stage + direction);
        draw_times(law, context);
      }
      return rise;
    };
    const double switched_off = anneal(stages, -1);
    return {-switched_off, anneal(0, 1)};
  }

 private:
  Law checked_law(LawValues values) const {
    require(std::ssize(values.effects) == surveys_.num_levels, "each level needs an effect");
    return Law(surveys_, std::move(values));
  }

  void read_times() {
    rises_.read(surveys_, times_);
    spontaneous_.count_survived_steps();
  }

  void draw_times(const Law& law, Context& context) {
    context.check();
    sampler_.sweep(law, random_, context);
    context.advance(1);
  }

  // Of the latent times, but for `SpontaneousRates::log_survival`. It writes each node's state.
  double log_likelihood(const Law& law, Buffer<ExposureState>& states) const {
    constexpr double kNearUnderflow = 1e-280;  // the product is logged only when it gets here
    double total = 0, product = 1;
    for (Index node = 0; node < surveys_.size(); ++node) {
      const Index last = times_.last(node);
      if (last == 0) {
        states[node] = {};
        continue;
      }
      const ExposureState state = law.state(node, last, rises_[node]);
      states[node] = state;
      const bool adopts = times_.adopts(node);
      const double rate = adopts ? spontaneous_.rate(node, last) : 0;
      total += law.log_scale(state.past);
      product *= law.scaled_last_step(state, state.past).likelihood(adopts, rate);
      if (product < kNearUnderflow) total += std::log(std::exchange(product, 1));
    }
    return total + std::log(product);
  }

  // Metropolis moves of the parameters: a random walk in each, and then one move of all together.
  void move_parameters(bool tuning, Context& context) {
    constexpr std::size_t kRemembered = 150;  // points, from the end of tuning
    log_likelihood_ = log_likelihood(law_, states_);
    for (std::size_t i = 0; i < point_.size(); ++i) {
      context.check();
      std::vector<double> point = point_;
      point[i] += walks_[i].step(random_);
      const bool accepted = propose(point);
      if (tuning) walks_[i].tune(accepted);
    }
    if (point_.size() < 2) return;
    if (tuning || visited_.empty()) visited_.push_back(point_);
    if (visited_.size() > kRemembered) visited_.pop_front();
    // The difference of two earlier points runs along any ridge (ter Braak and Vrugt 2008).
    const auto& from = visited_[random_.below(std::ssize(visited_))];
    const auto& to = visited_[random_.below(std::ssize(visited_))];
    std::vector<double> point = point_;
    for (std::size_t i = 0; i < point.size(); ++i) point[i] += to[i] - from[i];
    propose(point);
  }

  // Whether the chain has moved there.
  bool propose(const std::vector<double>& point) {
    for (std::size_t i = 0; i < point.size(); ++i) {
      if (point[i] < start_.lowest[i] || point[i] > start_.highest[i]) return false;
    }
    ModelAtPoint model = start_.model_at(point);
    if (std::isinf(model.log_prior)) return false;
    Law law = checked_law(std::move(model.law));
    const double proposed = log_likelihood(law, proposed_states_);
    if (!variates::accepts(proposed + model.log_prior, log_likelihood_ + log_prior_, random_))
      return false;
    point_ = point;
    log_prior_ = model.log_prior;
    log_likelihood_ = proposed;
    law_ = std::move(law);
    states_.swap(proposed_states_);
    return true;
  }

  // First draws which adopters met a spontaneous event, whatever their neighbours did as well.
  void draw_spontaneous_rates(bool tuning) {
    for (Index node = 0; node < surveys_.size(); ++node) {
      const Index last = times_.last(node);
      if (last == 0 || !times_.adopts(node)) continue;
      const LastStep step = law_.scaled_last_step(states_[node], states_[node].past);
      const double rate = spontaneous_.rate(node, last);
      const double spontaneously = rate * (step.persuaded + step.survived);
      if (random_.uniform() * step.likelihood(true, rate) < spontaneously)
        spontaneous_.add_adoption(node, random_);
    }
    spontaneous_.draw(tuning, random_);
  }

  const Surveys& surveys_;
  ChainStart start_;
  Random random_;
  std::vector<double> point_;
  std::vector<variates::Walk> walks_;
  std::deque<std::vector<double>> visited_;
  double log_prior_, log_likelihood_ = 0;
  Law law_;
  LatentTimes times_;
  ExposureRises rises_;
  SpontaneousRates spontaneous_;
  Buffer<ExposureState> states_, proposed_states_;
  TimeSampler<Law> sampler_;
};

}  // namespace

std::unique_ptr<WaveChain> WaveChain::make(const Surveys& surveys, const ChainStart& start) {
  require(start.lowest.size() == start.point.size() && start.highest.size() == start.point.size(),
          "each coordinate needs a start and bounds");
  ModelAtPoint first = start.model_at(start.point);
  if (start.has_thresholds)
    return std::make_unique<ChainOf<LatentThresholds>>(surveys, start, std::move(first));
  return std::make_unique<ChainOf<LatentHazards>>(surveys, start, std::move(first));
}

}  // namespace cascadence
