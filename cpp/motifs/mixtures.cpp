#include "motifs/mixtures.hpp"

#include <numeric>

#include "core/math.hpp"

namespace mf::motifs {
namespace {

using std::numbers::ln2;

std::vector<double> times(std::vector<double> values, double factor) {
  for (double& value : values) value *= factor;
  return values;
}

std::vector<double> minus_log2(std::vector<double> values) {
  for (double& value : values) value = -std::log2(value);
  return values;
}

// Calls visit(position in the text) for each window with no masked letter.
template <class Visit>
void for_each_window(const Text& text, Index sequence, int width, Visit visit) {
  text.for_each_stretch(sequence, [&](Index first, Index end) {
    for (Index at = first; at + width <= end; ++at) visit(at);
  });
}

// One site after another, each weight maximises z log(p) + (1 - z) log(1 - p) - c p, where
// c = 2 beta * (sum of the weights of the windows that overlap it). Returns the field's log
// density.
double update_field(std::span<double> weights, std::span<const double> z, int width, double beta) {
  const Index n = weights.size();
  double energy = 0, behind = 0,
         ahead = std::reduce(weights.begin(), weights.begin() + std::min<Index>(width - 1, n));
  for (Index i = 0; i < n; ++i) {
    ahead += (i + width - 1 < n ? weights[i + width - 1] : 0) - weights[i];
    const double c = 2 * beta * std::max(behind + ahead, 0.0);
    weights[i] = 2 * z[i] / (1 + c + std::sqrt((1 - c) * (1 - c) + 4 * c * (1 - z[i])));
    energy += 2 * beta * weights[i] * behind;
    behind += weights[i] - (i + 1 >= width ? weights[i + 1 - width] : 0);
  }
  return -energy;
}

}  // namespace

Matrix medoid_start(const Corpus& corpus, int width, Seed seed, Run& run) {
  const Text& text = corpus.text;
  const Index count = text.leading(50'000);
  std::vector<const std::uint8_t*> windows;
  for (Index s = 0; s < count; ++s)
    for_each_window(text, s, width, [&](Index at) {
      if (windows.size() < 100'000) windows.push_back(&text.letters[at]);
    });
  const std::vector<double> pseudocounts = times(corpus.background.frequencies, 0.1);
  const Matrix empty(width, text.alphabet);
  if (windows.empty()) return empty.normalised(pseudocounts);

  // Clusters of about one window a sequence.
  Random random(seed);
  std::vector<const std::uint8_t*> medoids(std::clamp<Index>(windows.size() / count, 1, 200));
  for (auto& medoid : medoids) medoid = windows[random.below(windows.size())];
  std::vector<int> clusters(windows.size());
  std::vector<Matrix> counts;
  std::vector<double> agreement;  // each medoid's letters in common with its cluster
  for (int round = 0; round < 8; ++round) {
    counts.assign(medoids.size(), empty);
    for (Index i = 0; i < std::ssize(windows); ++i) {
      if (i % 1024 == 0) run.poll();
      for (int c = 0, most = -1; c < std::ssize(medoids); ++c) {
        const int same = std::inner_product(windows[i], windows[i] + width, medoids[c], 0,
                                            std::plus(), std::equal_to());
        if (same > most) {
          most = same;
          clusters[i] = c;
        }
      }
      add_letters({windows[i], std::size_t(width)}, 0, 0, 1, counts[clusters[i]]);
    }
    agreement.assign(medoids.size(), 0);
    for (Index i = 0; i < std::ssize(windows); ++i) {
      double same = 0;
      for (int k = 0; k < width; ++k) same += counts[clusters[i]][k][windows[i][k]];
      if (same > agreement[clusters[i]]) {
        agreement[clusters[i]] = same;
        medoids[clusters[i]] = windows[i];
      }
    }
  }
  std::vector<std::pair<bool, double>> tightness;
  for (Index c = 0; c < std::ssize(medoids); ++c) {
    const double size = std::reduce(counts[c][0], counts[c][0] + text.alphabet);
    tightness.push_back({2 * size >= count, agreement[c] / std::max(size, 1.0)});
  }
  return counts[std::ranges::max_element(tightness) - tightness.begin()].normalised(pseudocounts);
}

PaperFit fit_window_mixture(const Corpus& corpus, Matrix start, double beta, int max_iterations,
                            double tolerance, Run& run) {
  const Text& text = corpus.text;
  const int W = start.width, A = text.alphabet;
  std::vector<double> background = corpus.background.frequencies;
  const std::vector<double> pseudocounts = times(background, beta > 0 ? 0.1 : 1e-12);
  std::vector<double> weights(text.letters.size()), z(weights.size());
  double windows = 0;
  for (Index s = 0; s < text.count(); ++s)
    for_each_window(text, s, W, [&](Index at) { weights[at] = 0.5, ++windows; });
  // Maximum likelihood starts from one site a sequence.
  double weight = std::min(0.5, text.count() / (windows + 1));
  double log_field = -beta * W * windows;  // a lower bound, for the starting weights

  PaperFit fit{std::move(start), {}, {}};
  while (true) {
    const std::vector<double> offsets = minus_log2(background);
    Scorer scorer(corpus, fit.matrix.log2(), offsets);
    Matrix counts(W, A), others(1, A);
    double objective = log_field, sites = 0;
    fit.sites.clear();
    for (Index s = 0; s < text.count(); ++s) {
      run.poll();
      scorer.score(s);
      for_each_window(text, s, W, [&](Index at) {
        const Index i = at - text.starts[s];
        const double p = beta > 0 ? weights[at] : weight, forward = scorer.scores[i];
        const double reverse = text.strands == 2 ? scorer.scores[scorer.stride + i] : -infinity;
        const double parts[] = {p * std::exp2(forward) / text.strands,
                                p * std::exp2(reverse) / text.strands};
        const double total = parts[0] + parts[1] + (1 - p) + 1e-300;
        objective += std::log(total);
        z[at] = (parts[0] + parts[1]) / total;
        sites += z[at];
        for (int strand = 0; strand < text.strands; ++strand)
          add_site(text, s, i, strand, parts[strand] / total, 0, counts);
        for (int k = 0; k < W; ++k)
          others[0][text.letters[at + k]] += 1 - z[at],
              objective -= ln2 * offsets[text.letters[at + k]];
        if (beta > 0 ? p > 0.9 : z[at] > 0.5)
          fit.sites.push_back({s, i, reverse > forward, std::max(forward, reverse), z[at]});
      });
    }
    for (Index i = 0; i < W * A; ++i)
      objective += pseudocounts[i % A] * std::log(fit.matrix.values[i]);
    fit.converged = tolerance > 0 && !fit.trace.empty() &&
                    objective - fit.trace.back() < tolerance * text.count();
    fit.trace.push_back(objective);
    if (fit.converged || std::ssize(fit.trace) >= max_iterations) return fit;

    fit.matrix = counts.normalised(pseudocounts);
    background = others.normalised(std::vector<double>(A, 1e-12)).values;
    weight = sites / std::max(windows, 1.0);
    log_field = 0;
    for (Index s = 0; beta > 0 && s < text.count(); ++s)
      log_field += update_field(std::span(weights).subspan(text.starts[s], text.length(s)),
                                std::span(z).subspan(text.starts[s], text.length(s)), W, beta);
  }
}

PaperFit sample_sites(const Corpus& corpus, int width, int sweeps, Seed seed, Run& run) {
  const Text& text = corpus.text;
  const std::vector<double>& background = corpus.background.frequencies;
  const std::vector<double> pseudocounts = times(background, text.alphabet / 2.0),
                            offsets = minus_log2(background);
  std::vector<PaperFit> fits(10);
  run.for_each(fits.size(), [&](Index restart, int) {
    Random random(seed, restart);
    PaperFit& best = fits[restart];
    Matrix counts(width, text.alphabet);
    std::vector<Site> sites;
    for (Index s = 0; s < text.count(); ++s)
      if (corpus.open_windows(s, width)) sites.push_back({s, 0, 0, 0, 1});
    std::vector<double> weights;
    // The first sweep places the sites at random.
    for (int sweep = 0; sweep <= sweeps; ++sweep) {
      for (Site& site : sites) {
        run.poll();
        if (sweep) add_site(text, site.sequence, site.start, site.strand, -1, 0, counts);
        Scorer scorer(
            corpus, (sweep ? counts : Matrix(width, text.alphabet)).normalised(pseudocounts).log2(),
            offsets);
        const float top = scorer.score(site.sequence);
        weights.clear();
        for (float score : std::span(scorer.scores).first(scorer.size()))
          weights.push_back(score < top - 40 ? 0 : std::exp2(score - top));
        const Index i = random.choose(weights);
        site.start = i % scorer.stride, site.strand = i / scorer.stride,
        site.score = scorer.scores[i];
        add_site(text, site.sequence, site.start, site.strand, 1, 0, counts);
      }
      const Matrix logs = counts.normalised(pseudocounts).log2();
      double ratio = 0;
      for (Index i = 0; i < std::ssize(logs.values); ++i)
        ratio += ln2 * counts.values[i] * (logs.values[i] + offsets[i % text.alphabet]);
      if (!sweep || ratio > best.trace.back()) {
        best.matrix = counts.normalised(times(background, 0.1));
        best.sites = sites;
      }
      best.trace.push_back(sweep ? std::max(ratio, best.trace.back()) : ratio);
    }
    best.converged =
        best.trace.back() - best.trace[3 * sweeps / 4] <= 0.05 * std::abs(best.trace.back());
  });
  return std::ranges::max(fits, {}, [](const PaperFit& fit) { return fit.trace.back(); });
}

}  // namespace mf::motifs
