#include "hmm/logarithms.hpp"

#include <numeric>

#include "core/math.hpp"
#include "hmm/chunks.hpp"

namespace mf::hmm::in_logarithms {
namespace {

using Row = std::span<double>;

// Subtracts the largest, which it returns, and fills `ratios` with 2 to the power of what is left.
// If all are minus infinity they become 0, so that the work can go on to a likelihood of 0.
double level(Row logs, Row ratios) {
  const double top = std::ranges::max(logs);
  for (Index i = 0; i < std::ssize(logs); ++i) {
    logs[i] = top > -infinity ? logs[i] - top : 0;
    ratios[i] = logs[i] < -1000 ? 0 : std::exp2(logs[i]);
  }
  return top;
}

double sum(Row values) { return std::reduce(values.begin(), values.end()); }

struct Tables {
  StepTable plain, logs;

  explicit Tables(const Model& model)
      : plain(model, [](double x) { return x; }),
        logs(model, [](double x) { return std::log2(x); }) {}
};

// out[j] = log2 of the sum over i of x[i] matrix[j][i], from a levelled x and the matrix's logs.
void multiply(Row logs, Row ratios, const double* matrix, const double* log_matrix, Row out) {
  const Index S = out.size();
  for (Index j = 0; j < S; ++j, matrix += S, log_matrix += S) {
    double total = std::transform_reduce(ratios.begin(), ratios.end(), matrix, 0.0), top = 0;
    if (total < 1e-250) {  // what underflowed may matter
      top = -infinity;
      total = 0;
      for (Index i = 0; i < S; ++i) top = std::max(top, logs[i] + log_matrix[i]);
      for (Index i = 0; i < S; ++i)
        if (const double term = logs[i] + log_matrix[i]; term > top - 60)
          total += std::exp2(term - top);
    }
    out[j] = total == 1 ? top : top + std::log2(total);
  }
}

// Walks some whole sequences, a span of one chunk at a time. It keeps only the prediction at each
// span's start, and filters the span again on the way back.
class Walker {
 public:
  Walker(const Series& series, const Model& model, const Tables& tables, Index first_sequence,
         Index end_sequence, Run& run)
      : series_(series),
        tables_(tables),
        run_(run),
        S_(model.states),
        K_(model.classes()),
        sequence_(first_sequence),
        first_(series.starts[first_sequence]),
        end_(series.starts[end_sequence]),
        reader_(series, model, 0),
        samples_(span_ * series.channels),
        densities_(span_ * K_),
        posteriors_(span_ * S_),
        logs_(span_ * S_),
        ratios_(span_ * S_),
        predicted_(S_) {}

  double forward(const Visitor& visit, std::span<double> each, bool returns) {
    double total = 0;
    for (Index first = first_; first < end_; first += span_) {
      if (returns) priors_.insert(priors_.end(), predicted_.begin(), predicted_.end());
      const int count = filter(first);
      if (visit) visit({first, count, ratios_.data(), S_, 1});
      for (int t = 0; t < count; ++t) {
        open_score_ += tops_[t];
        if (!series_.is_last(first + t)) continue;
        const double score = std::numbers::ln2 * (open_score_ + std::log2(sum(ratios(t))));
        if (!each.empty()) each[sequence_++] = score;
        total += score;
        open_score_ = 0;
      }
    }
    return total;
  }

  void smooth(const Visitor& visit, Statistics& statistics) {
    std::vector<double> future(S_), future_ratios(S_), beta(S_), joint(S_), shares(S_);
    for_each_span_back([&](Index first, int count) {
      std::fill_n(posteriors_.data(), posteriors_.size(), 0);
      for (int t = count - 1; t >= 0; --t) {
        const bool is_last = series_.is_last(first + t);
        if (is_last)
          std::ranges::fill(beta, 0);
        else
          multiply(future, future_ratios, tables_.plain.steps.transitions,
                   tables_.logs.steps.transitions, beta);
        for (int i = 0; i < S_; ++i) joint[i] = logs(t)[i] + beta[i];
        const double top = level(joint, shares), total = sum(shares);
        for (int i = 0; i < S_; ++i) posteriors_[place(t, i, S_)] = shares[i] / total;
        if (!visit && !is_last)
          count_steps(t, future, future_ratios, top + std::log2(total), statistics);
        for (int i = 0; i < S_; ++i) future[i] = beta[i] + densities_[place(t, i % K_, K_)];
        level(future, future_ratios);
      }
      if (!visit) reader_.count(chunk_, posteriors_.data(), S_);
      for (int t = 0; visit && t < count; t += chunk_steps)
        visit({first + t, std::min(chunk_steps, count - t), &posteriors_[place(t, 0, S_)],
               S_ * lanes_, lanes_});
    });
    reader_.hand_over(statistics);
  }

  void draw(Random random, std::span<std::uint8_t> states) {
    std::vector<double> weights(S_);
    for_each_span_back([&](Index first, int count) {
      for (int t = count - 1; t >= 0; --t) {
        for (int i = 0; !series_.is_last(first + t) && i < S_; ++i)
          logs(t)[i] += tables_.logs.steps.transitions[i * S_ + states[first + t + 1]];
        level(logs(t), weights);
        states[first + t] = random.choose(weights);
      }
    });
  }

 private:
  Row logs(int t) { return {&logs_[t * S_], std::size_t(S_)}; }
  Row ratios(int t) { return {&ratios_[t * S_], std::size_t(S_)}; }
  // Of entry i of the span's sample t, in a chunk's [step][width][lane] array.
  Index place(int t, int i, int width) const {
    return (t % chunk_steps * width + i) * lanes_ + t / chunk_steps;
  }

  // Returns the number of samples in the span.
  int filter(Index first) {
    run_.poll();
    chunk_ = reader_.read({first, chunk_steps}, samples_.data(), densities_.data());
    const int count = std::min<Index>(span_, end_ - first);
    for (int t = 0; t < count; ++t) {
      if (series_.is_first(first + t)) std::ranges::fill(predicted_, 0);
      for (int i = 0; i < S_; ++i) logs(t)[i] = predicted_[i] + densities_[place(t, i % K_, K_)];
      tops_[t] = level(logs(t), ratios(t));
      multiply(logs(t), ratios(t), tables_.plain.steps.transposed, tables_.logs.steps.transposed,
               predicted_);
    }
    return count;
  }

  template <class Visit>
  void for_each_span_back(Visit visit) {
    for (Index span = std::ssize(priors_) / S_ - 1; span >= 0; --span) {
      std::copy_n(&priors_[span * S_], S_, predicted_.begin());
      visit(first_ + span * span_, filter(first_ + span * span_));
    }
  }

  // Step (i, j) has the posterior filtered[i] transitions[i][j] future[j] / total.
  void count_steps(int t, Row future, Row future_ratios, double log_total, Statistics& statistics) {
    const double *plain = tables_.plain.steps.transitions,
                 *log_steps = tables_.logs.steps.transitions;
    if (log_total > -400) {
      const double factor = std::exp2(-log_total);
      for (int i = 0; i < S_; ++i)
        for (int j = 0; j < S_; ++j)
          statistics.steps[i * S_ + j] +=
              factor * ratios(t)[i] * plain[i * S_ + j] * future_ratios[j];
      return;
    }
    for (int i = 0; i < S_; ++i)
      for (int j = 0; j < S_; ++j)
        if (const double term = logs(t)[i] + log_steps[i * S_ + j] + future[j] - log_total;
            term > -1000)
          statistics.steps[i * S_ + j] += std::exp2(term);
  }

  const Series& series_;
  const Tables& tables_;
  Run& run_;
  const int S_, K_, lanes_ = kernels().lanes, span_ = lanes_ * chunk_steps;
  Index sequence_;
  const Index first_, end_;
  ChunkReader reader_;
  Chunk chunk_{};
  Buffer<double> samples_, densities_, posteriors_;
  std::vector<double> logs_, ratios_;  // the span's levelled filter, as [sample][state]
  std::vector<double> predicted_, priors_;
  double tops_[max_lanes * chunk_steps], open_score_ = 0;
};

// Calls task(walker, group, statistics) on fixed groups of sequences, and adds up what they count.
Statistics sum_over_sequences(const Series& series, const Model& model, Run& run,
                              const std::function<void(Walker&, Index, Statistics&)>& task) {
  const Tables tables(model);
  const Index size = model.transitions.size() + model.emissions->n_sums(), n = series.sequences();
  const Index groups =
      std::min({n, ceil_div(series.size(), 1024), std::clamp<Index>((1 << 22) / size, 2, 64)});
  std::vector<Statistics> parts(groups, Statistics(model));
  run.for_each(groups, [&](Index group, int) {
    Walker walker(series, model, tables, group * n / groups, (group + 1) * n / groups, run);
    task(walker, group, parts[group]);
  });
  for (Index group = 1; group < groups; ++group) parts[0] += parts[group];
  return std::move(parts[0]);
}

}  // namespace

double filtered(const Series& series, const Model& model, const Visitor& visit,
                std::span<double> each, Run& run) {
  const auto task = [&](Walker& walker, Index, Statistics& part) {
    part.log_likelihood = walker.forward(visit, each, false);
  };
  return sum_over_sequences(series, model, run, task).log_likelihood;
}

Statistics smoothed(const Series& series, const Model& model, const Visitor& visit, Run& run) {
  return sum_over_sequences(series, model, run, [&](Walker& walker, Index, Statistics& part) {
    part.log_likelihood = walker.forward({}, {}, true);
    walker.smooth(visit, part);
  });
}

double draw(const Series& series, const Model& model, Seed seed, std::span<std::uint8_t> states,
            Run& run) {
  const auto task = [&](Walker& walker, Index group, Statistics& part) {
    part.log_likelihood = walker.forward({}, {}, true);
    walker.draw(Random(seed, group), states);
  };
  return sum_over_sequences(series, model, run, task).log_likelihood;
}

}  // namespace mf::hmm::in_logarithms
