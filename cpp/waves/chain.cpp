#include "waves/chain.hpp"

#include <array>
#include <deque>
#include <numeric>

#include "runtime/random.hpp"
#include "waves/models.hpp"

namespace cascadence {
namespace {

constexpr Index kWindow = 12;  // the most steps that one draw weighs; further ones seldom win

double draw_normal(Random& random) {
  const double radius = std::sqrt(-2 * std::log(1 - random.uniform()));
  return radius * std::cos(2 * std::numbers::pi * random.uniform());
}

// Marsaglia and Tsang (2000).
double draw_gamma(double shape, Random& random) {
  if (shape < 1) {
    const double above = draw_gamma(shape + 1, random);
    return above * std::pow(1 - random.uniform(), 1 / shape);
  }
  for (const double d = shape - 1.0 / 3;;) {
    const double x = draw_normal(random), v = std::pow(1 + x / std::sqrt(9 * d), 3);
    if (v > 0 && std::log(1 - random.uniform()) < x * x / 2 + d * (1 - v + std::log(v)))
      return d * v;
  }
}

// The events of a Poisson process, given that there is one. `chance` is that of any.
int draw_events(double chance, Random& random) {
  double left = -std::log1p(-chance) + std::log1p(-chance * random.uniform());
  int count = 0;
  for (; left >= 0; left += std::log(1 - random.uniform())) ++count;
  return std::max(count, 1);
}

Buffer<Index> any_steps(const Surveys& surveys, Random& random) {
  Buffer<Index> steps;
  for (const auto& node : surveys.nodes) {
    steps.push_back(node.earliest +
                    static_cast<Index>(random.below(node.latest - node.earliest + 1)));
  }
  return steps;
}

template <class Model>
class ChainOf final : public WaveChain {
 public:
  ChainOf(const Surveys& surveys, const ChainStart& start)
      : surveys_(surveys),
        start_(start),
        point_(start.point),
        strides_(point_.size(), kFirstStride),
        random_(start.random_key),
        course_(surveys, any_steps(surveys, random_)),
        model_(model_at(point_)),
        spontaneous_(surveys.num_groups, kFirstSpontaneous),
        factors_(surveys.nodes.size(), 1.0),
        past_(surveys.nodes.size()),
        tried_(past_.size()) {
    spontaneous_.resize(surveys.num_groups + surveys.num_covariates, 0);
  }

  Buffer<double> advance(int64_t sweeps, bool tuning, Context& context) override {
    Buffer<double> rows;
    model_ = model_at(point_);
    for (int64_t sweep = 0; sweep < sweeps; ++sweep) {
      read_course();
      move_parameters(tuning, context);
      draw_spontaneous(tuning);
      for (const double value : parameters_at(start_.family, own(point_))) rows.push_back(value);
      rows.push_back(logistic(point_.back()));
      rows.insert(rows.end(), spontaneous_.begin(), spontaneous_.end());
      draw_steps(context);
    }
    return rows;
  }

  Buffer<Index> steps() const override {
    Buffer<Index> found(past_.size());
    for (Index node = 0; node < std::ssize(found); ++node) found[node] = course_.last(node);
    return found;
  }

  std::pair<double, double> gain(const Parameters& to, std::span<const double> alone,
                                 int64_t stages, Context& context) override {
    require(to.of_family.size() == parameters_at(start_.family, own(point_)).size() &&
                to.spontaneous.size() == spontaneous_.size() &&
                alone.size() == spontaneous_.size() && stages > 0,
            "the parameters belong to another model");
    model_ = Model(surveys_, start_.family, to.of_family, to.rate);
    // The stages are closest at both ends, where a probability near 0 changes most in proportion.
    const auto value_at = [&](int64_t stage) {
      const double share = (1 - std::cos(std::numbers::pi * stage / stages)) / 2;
      model_.set_rate(share * to.rate);
      for (std::size_t g = 0; g < alone.size(); ++g)
        spontaneous_[g] = std::lerp(alone[g], to.spontaneous[g], share);
      if (surveys_.num_covariates > 0) count_held();
      double value = log_likelihood(model_, past_);
      for (std::size_t g = 0; g < held_.size(); ++g)
        value += held_[g] * std::log1p(-spontaneous_[g]);
      return value;
    };
    const auto anneal = [&](int64_t stage, int64_t way) {
      constexpr int kSettling = 20;  // sweeps, for the steps to forget the last parameters
      double total = 0;
      for (int64_t turn = -kSettling; turn < stages; ++turn) {
        read_course();
        total -= turn < 0 ? 0 : value_at(stage);
        stage += turn < 0 ? 0 : way;
        const double value = value_at(stage);
        total += turn < 0 ? 0 : value;
        draw_steps(context);
      }
      return way * total;
    };
    const double high = anneal(stages, -1);
    return {high, anneal(0, 1)};
  }

 private:
  using Weights = std::array<double, kWindow>;

  static constexpr double kFirstStride = 0.1, kFirstSpontaneous = 0.01;
  static constexpr double kBestAcceptance = 0.44, kTuningSpeed = 0.3;  // for moves in one dimension

  static std::span<const double> own(const std::vector<double>& point) {
    return std::span(point).first(point.size() - 1);
  }

  Model model_at(const std::vector<double>& point) const {
    return Model(surveys_, start_.family, parameters_at(start_.family, own(point)),
                 logistic(point.back()));
  }

  void read_course() {
    rises_.read(surveys_, course_);
    count_held();
  }

  // Finds each node's factor from the coefficients, and then `held_`.
  void count_held() {
    const int64_t width = surveys_.steps + 1, size = surveys_.num_covariates;
    std::vector<double> ended(surveys_.group_of.size(), 0);
    for (Index node = 0; node < std::ssize(past_); ++node) {
      const auto& seen = surveys_.nodes[node];
      if (size > 0) {
        const auto own = surveys_.covariates.begin() + node * size;
        factors_[node] =
            std::exp(std::inner_product(own, own + size, spontaneous_.end() - size, 0.0));
      }
      if (seen.latest > 0)
        ended[seen.stratum * width + course_.last(node) - seen.adopts] += factors_[node];
    }
    held_.assign(surveys_.num_groups, 0);
    for (int64_t row = 0; row + width <= std::ssize(ended); row += width) {
      double left = 0;
      for (int64_t t = width - 1; t > 0; --t)
        held_[surveys_.group_of[row + t]] += left += ended[row + t];
    }
  }

  double rate_at(Index node, Index step) const {
    const double rate = spontaneous_[surveys_.group(node, step)];
    return factors_[node] == 1 ? rate : 1 - std::pow(1 - rate, factors_[node]);
  }

  // Less the part of `held_`. It writes each node's past.
  double log_likelihood(const Model& model, Buffer<double>& pasts) const {
    constexpr double kNearUnderflow = 1e-280;  // the product is logged only when it gets here
    double total = 0, product = 1;
    for (Index node = 0; node < std::ssize(pasts); ++node) {
      const Index last = course_.last(node);
      if (last == 0) continue;
      const auto rises = rises_[node];
      Past earlier(model);
      for (const auto& rise : rises) earlier.add(model.effect(rise), rise.age - earlier.steps());
      earlier.add(model.at_rest(), last - 1 - earlier.steps());
      const double past = pasts[node] = earlier.sum();
      const double effect = rises.empty() ? model.at_rest() : model.effect(rises[0]);
      total += model.log_scale(past);
      product *= model.scaled_chances(past, effect, past)
                     .of_outcome(surveys_.nodes[node].adopts, rate_at(node, last));
      if (product < kNearUnderflow) total += std::log(std::exchange(product, 1));
    }
    return total + std::log(product);
  }

  double log_prior_at(const std::vector<double>& point) const {
    return log_prior(start_.family, own(point)) + log_beta_density(point.back(), 1, 1);
  }

  void move_parameters(bool tuning, Context& context) {
    constexpr std::size_t kRemembered = 150;  // points, from the end of tuning
    double now = log_likelihood(model_, past_) + log_prior_at(point_);
    for (std::size_t i = 0; i < point_.size(); ++i) {
      context.check();
      std::vector<double> point = point_;
      point[i] += strides_[i] * draw_normal(random_);
      const bool accepted = try_point(point, now);
      if (tuning) strides_[i] *= std::exp(kTuningSpeed * (accepted - kBestAcceptance));
    }
    if (tuning || visited_.empty()) visited_.push_back(point_);
    if (visited_.size() > kRemembered) visited_.pop_front();
    if (point_.size() == 1) return;
    // The difference of two earlier points runs along any ridge (ter Braak and Vrugt 2008).
    const auto& from = visited_[random_.below(std::ssize(visited_))];
    const auto& to = visited_[random_.below(std::ssize(visited_))];
    std::vector<double> point = point_;
    for (std::size_t i = 0; i < point.size(); ++i) point[i] += to[i] - from[i];
    try_point(point, now);
  }

  // `now` is the log-posterior of the present point.
  bool try_point(const std::vector<double>& point, double& now) {
    for (std::size_t i = 0; i < point.size(); ++i) {
      if (point[i] < start_.bounds[2 * i] || point[i] > start_.bounds[2 * i + 1]) return false;
    }
    const double prior = log_prior_at(point);
    if (std::isinf(prior)) return false;
    Model model = model_at(point);
    const double value = log_likelihood(model, tried_) + prior;
    if (!(value >= now + std::log(1 - random_.uniform()))) return false;
    now = value, point_ = point, model_ = std::move(model);
    past_.swap(tried_);
    return true;
  }

  // A spontaneous adoption is one event or more of a Poisson process. Given how many each adopter
  // met, a group's hazard has a gamma distribution, and can be summed out for the coefficients.
  void draw_spontaneous(bool tuning) {
    constexpr double kPrior = 0.5, kLeast = 1e-12;  // Jeffreys's
    const int64_t size = surveys_.num_covariates;
    std::vector<double> events(held_.size(), kPrior), sums(size, 0);
    for (Index node = 0; node < std::ssize(past_); ++node) {
      const Index last = course_.last(node);
      if (last == 0 || !surveys_.nodes[node].adopts) continue;
      const Chances chances = model_.scaled_chances(
          past_[node], model_.effect(node, course_.exposure(node)[last]), past_[node]);
      const double rate = rate_at(node, last);
      const double held = chances.persuaded + chances.unmoved;
      if (random_.uniform() * chances.of_outcome(true, rate) >= rate * held) continue;
      const int count = draw_events(std::min(rate, 1 - kLeast), random_);
      events[surveys_.group(node, last)] += count;
      for (int64_t i = 0; i < size; ++i) sums[i] += count * surveys_.covariates[node * size + i];
    }
    if (size > 0) move_coefficients(events, sums, tuning);
    const std::vector<double> exposed = at_risk();
    for (std::size_t g = 0; g < events.size(); ++g)
      spontaneous_[g] =
          std::clamp(-std::expm1(-draw_gamma(events[g], random_) / exposed[g]), kLeast, 1 - kLeast);
  }

  // Per group: `held_`, and the steps of adoption too. One step more keeps an empty group in range.
  std::vector<double> at_risk() const {
    std::vector<double> exposed(held_);
    for (double& each : exposed) each += 1;
    for (Index node = 0; node < std::ssize(past_); ++node) {
      if (course_.last(node) > 0 && surveys_.nodes[node].adopts)
        exposed[surveys_.group(node, course_.last(node))] += factors_[node];
    }
    return exposed;
  }

  // `sums` has each covariate's total over the events.
  void move_coefficients(const std::vector<double>& events, const std::vector<double>& sums,
                         bool tuning) {
    constexpr double kPriorSpread = 5;  // for a standard deviation of the covariate
    double* const coefficients = spontaneous_.data() + held_.size();
    const auto log_posterior = [&] {
      count_held();
      const std::vector<double> exposed = at_risk();
      double total = 0;
      for (std::size_t g = 0; g < events.size(); ++g) total -= events[g] * std::log(exposed[g]);
      for (std::size_t i = 0; i < sums.size(); ++i)
        total += sums[i] * coefficients[i] - std::pow(coefficients[i] / kPriorSpread, 2) / 2;
      return total;
    };
    coefficient_strides_.resize(sums.size(), kFirstStride);
    double now = log_posterior();
    for (std::size_t i = 0; i < sums.size(); ++i) {
      const double before = coefficients[i];
      coefficients[i] += coefficient_strides_[i] * draw_normal(random_);
      const double value = log_posterior();
      const bool accepted = value >= now + std::log(1 - random_.uniform());
      if (accepted)
        now = value;
      else
        coefficients[i] = before;
      if (tuning) coefficient_strides_[i] *= std::exp(kTuningSpeed * (accepted - kBestAcceptance));
    }
    count_held();
  }

  void draw_steps(Context& context) {
    Pace pace(context);
    for (Index node = 0; node < std::ssize(past_); ++node) {
      pace();
      const auto& seen = surveys_.nodes[node];
      if (seen.earliest == seen.latest) continue;
      Index first = seen.earliest, end = seen.latest + 1;
      if (end - first > kWindow) {
        // A window at random around its step, which any step in it could pick.
        const Index start = course_.last(node) - static_cast<Index>(random_.below(kWindow));
        first = std::max(first, start), end = std::min(end, start + kWindow);
      }
      draw_step(node, first, end - first);
    }
    context.advance(1);
  }

  void draw_step(Index node, Index first, Index count) {
    const Index now = course_.last(node);
    Weights weights{}, own_pasts;
    weigh_own(node, first, count, weights, own_pasts);
    followers_.clear();
    surveys_.for_followers(node, [&](Index follower, Surveys::Amount amount) {
      if (course_.last(follower) <= first) return;
      Follower& entry = followers_.emplace_back();
      entry.node = follower;
      weigh_follower(entry, amount, now, first, count, weights);
      constexpr std::size_t kRescaleEvery = 8;  // followers, before a product can underflow
      if (followers_.size() % kRescaleEvery > 0) return;
      const double most = *std::max_element(weights.begin(), weights.end());
      for (double& weight : weights) weight /= most;
    });
    std::partial_sum(weights.begin(), weights.end(), weights.begin());
    const double drawn = random_.uniform() * weights.back();
    const auto chosen = static_cast<Index>(std::upper_bound(weights.begin(), weights.end(), drawn) -
                                           weights.begin());
    if (chosen >= count || first + chosen == now) return;
    course_.move(node, first + chosen);
    past_[node] = own_pasts[chosen];
    for (const Follower& follower : followers_) past_[follower.node] = follower.pasts[chosen];
  }

  void weigh_own(Index node, Index first, Index count, Weights& weights, Weights& pasts) const {
    const Surveys::Amount* const exposure = course_.exposure(node);
    double past = 0, unprompted = 1;
    for (Index t = 1; t < first; ++t)
      past = model_.one_step_on(past, model_.effect(node, exposure[t]));
    for (Index i = 0; i < count; ++i) {
      const double effect = model_.effect(node, exposure[first + i]),
                   rate = rate_at(node, first + i);
      weights[i] =
          unprompted * model_.scaled_chances(past, effect, past_[node]).of_outcome(true, rate);
      pasts[i] = std::exchange(past, model_.one_step_on(past, effect));
      unprompted *= 1 - rate;
    }
  }

  struct Follower {
    Index node;
    Weights pasts;  // for each step that its source could take
  };

  // The source gives its amount from the step after its own, which is `now`.
  void weigh_follower(Follower& follower, Surveys::Amount amount, Index now, Index first,
                      Index count, Weights& weights) const {
    const Index node = follower.node, last = course_.last(node);
    const Surveys::Amount* const exposure = course_.exposure(node);
    const auto without = [&](Index t) { return exposure[t] - (t > now ? amount : 0); };
    // What the source adds to the past at step t, if it has adopted by then.
    const auto added = [&](Index t) {
      if (t >= last) return 0.0;
      return model_.weight(last - t - 1, 1) *
             (model_.effect(node, without(t) + amount) - model_.effect(node, without(t)));
    };
    Weights& pasts = follower.pasts;
    pasts[now - first] = past_[node];
    for (Index i = now - first; i > 0; --i) pasts[i - 1] = pasts[i] + added(first + i);
    for (Index i = now - first + 1; i < count; ++i) pasts[i] = pasts[i - 1] - added(first + i);
    const double effects[] = {model_.effect(node, without(last)),
                              model_.effect(node, without(last) + amount)};
    const bool adopts = surveys_.nodes[node].adopts;
    const double rate = rate_at(node, last);
    for (Index i = 0; i < count; ++i) {
      weights[i] *= model_.scaled_chances(pasts[i], effects[first + i < last], past_[node])
                        .of_outcome(adopts, rate);
    }
  }

  const Surveys& surveys_;
  ChainStart start_;
  std::vector<double> point_, strides_, coefficient_strides_;
  std::deque<std::vector<double>> visited_;
  Random random_;
  Course course_;
  Model model_;
  std::vector<double> spontaneous_;
  Buffer<double> factors_;    // per node: what its covariates multiply its hazard by
  std::vector<double> held_;  // per group: the steps through which a node did not adopt, times that
  Rises rises_;
  Buffer<double> past_, tried_;  // per node: now, and under a proposal
  Buffer<Follower> followers_;
};

}  // namespace

std::unique_ptr<WaveChain> WaveChain::make(const Surveys& surveys, const ChainStart& start) {
  const std::size_t least = start.family == Family::simple        ? 1
                            : start.family == Family::independent ? 2
                                                                  : 3;
  require(start.point.size() >= least && start.bounds.size() == 2 * start.point.size(),
          "each coordinate needs a start and bounds");
  if (start.family == Family::simple) return std::make_unique<ChainOf<SimpleModel>>(surveys, start);
  return std::make_unique<ChainOf<ThresholdModel>>(surveys, start);
}

}  // namespace cascadence
