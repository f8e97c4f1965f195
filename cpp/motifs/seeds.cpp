#include "motifs/seeds.hpp"

#include <numeric>

#include "core/math.hpp"

namespace mf::motifs {
namespace {

constexpr int match_points = 4, middle_bonus = 80;

// A short motif must be sharp to stand out at all.
double match_probability(int alphabet, int width) {
  return alphabet > 4 ? 0.4 : alphabet == 2 || width <= 10 ? 0.75 : 0.55;
}

int word_length(const Text& text, Index letters, int longest) {
  const double words = letters >= 20'000 ? 65'536 : text.alphabet <= 4 ? 4096 : 8000;
  return std::clamp<int>(std::log(words) / std::log(text.alphabet) + 1e-9, 1, longest);
}

double word_probability(const Background& background, Index word, int length, int A) {
  const Index size = background.conditional.size();
  double probability = 1;
  for (int last = length - 1; last >= 0; --last, word /= A)
    probability *= last >= background.order && size ? background.conditional[word % size]
                                                    : background.frequencies[word % A];
  return probability;
}

// Whether two windows agree in three letters of four, on either strand and at a shift of up to 2.
bool alike(const Text& text, Index p, Index q, int width) {
  const std::uint8_t *a = &text.letters[p], *b = &text.letters[q];
  for (int strand = 0; strand < text.strands; ++strand)
    for (int shift = -2; shift <= 2; ++shift) {
      int same = 0;
      for (int k = std::max(0, -shift); k < std::min(width, width - shift); ++k)
        same += a[k + shift] == (strand ? 3 - b[width - 1 - k] : b[k]);
      if (4 * same >= 3 * width) return true;
    }
  return false;
}

// [group][code][strand][seed]: points for the letters that match.
Buffer<std::uint8_t> match_tables(const Text& text, const Windows& shape,
                                  std::span<const Index> seeds) {
  Buffer<std::uint8_t> tables(shape.groups * shape.table_size * text.strands * seed_batch);
  for (Index lane = 0; lane < std::ssize(seeds); ++lane)
    for (int strand = 0; strand < text.strands; ++strand)
      for (int k = 0; k < shape.width; ++k) {
        const int letter = strand ? 3 - text.letters[seeds[lane] + shape.width - 1 - k]
                                  : text.letters[seeds[lane] + k];
        for (int other = 0; other < (shape.step == 2 ? 4 : 1); ++other) {
          const int code = shape.step == 1 ? letter
                           : k % 2         ? 4 * other + letter
                                           : 4 * letter + other;
          tables[((k / shape.step * shape.table_size + code) * text.strands + strand) * seed_batch +
                 lane] += match_points;
        }
      }
  return tables;
}

// For each candidate, the sum over sequences of log2(1 + best ratio / windows).
std::vector<float> judge(const Sequences& sequences, const std::vector<Index>& candidates,
                         int width, Index judges, Run& run) {
  const Text& text = sequences.text;
  const double match = match_probability(text.alphabet, width),
               miss = (1 - match) / (text.alphabet - 1);
  const double slope = std::log2(match / miss) / match_points;
  double typical = 0;  // a window's background log2 probability
  for (double p : sequences.background.frequencies) typical += width * p * std::log2(p);

  // The background's part of each window's score, in points.
  std::vector<std::uint8_t> bonus(text.starts[judges] + 1);
  std::vector<float> offsets(judges);
  for_each_group(text, judges, run, [&](Index, Index first, Index end, int) {
    for (Index s = first; s < end; ++s) {
      const Windows windows = sequences.windows(s, width);
      std::uint8_t* points = &bonus[text.starts[s]];
      for (Index i = 0; i < windows.count; ++i) {
        const float bits =
            float(std::int32_t(windows.background[i + width] - windows.background[i])) /
            fixed_point;
        points[i] = bits > 0 ? 0
                             : std::clamp<float>(middle_bonus + 0.5 + (typical - bits) / slope, 1,
                                                 255 - max_seed_width * match_points);
      }
      offsets[s] = width * std::log2(miss) - typical - middle_bonus * slope -
                   std::log2(text.strands * (sequences.open_windows(s, width) + 1));
    }
  });

  const Index batches = ceil_div(candidates.size(), seed_batch);
  std::vector<float> totals(batches * seed_batch);
  run.for_each(batches, [&](Index b, int) {
    const auto seeds =
        std::span(candidates)
            .subspan(b * seed_batch,
                     std::min<Index>(seed_batch, candidates.size() - b * seed_batch));
    const Buffer<std::uint8_t> tables = match_tables(text, sequences.windows(0, width), seeds);
    float sums[seed_batch] = {};
    for (Index s = 0; s < judges; ++s)
      kernels().score_seeds(sequences.windows(s, width), &bonus[text.starts[s]], tables.data(),
                            text.strands, slope, offsets[s], sums);
    std::ranges::copy(sums, &totals[b * seed_batch]);
  });
  return totals;
}

}  // namespace

Enrichment::Enrichment(const Sequences& sequences, int longest_word, Run& run)
    : text_(sequences.text),
      sequences_(text_.leading(1 << 21)),
      length_(word_length(text_, text_.starts.back(), longest_word)) {
  const Index words = std::lround(std::pow(text_.alphabet, length_));
  // A word counts once in a sequence, or in each thousand letters of a long one.
  std::vector<std::int32_t> counts(words), last_seen(words, -1);
  Index positions = 0;
  for (Index s = 0, unit = 0; s < sequences_; unit += text_.length(s++) / 1024 + 1) {
    if (s % 256 == 0) run.poll();
    text_.for_each_word(s, length_, [&](Index at, Index word) {
      const std::int32_t here = unit + (at - text_.starts[s]) / 1024;
      counts[word] += last_seen[word] != here, last_seen[word] = here, ++positions;
    });
  }
  by_word_.resize(words);
  for (Index word = 0; word < words; ++word) {
    if (!counts[word]) continue;
    const Index mirror = text_.strands == 2 ? reverse_complement(word, length_) : word;
    const double seen = counts[word] + (mirror != word) * counts[mirror];
    if (seen < 2) continue;
    const double expected = (1 + (mirror != word)) * positions *
                            word_probability(sequences.background, word, length_, text_.alphabet);
    by_word_[word] = seen > expected ? seen * std::log(seen / expected) - seen + expected : 0;
  }
}

std::vector<Index> Enrichment::best_windows(int width, Index count, Run& run) const {
  // Each word keeps the best window that has it in the middle, which spreads the choice.
  const bool all = text_.starts[sequences_] <= 2 * count;
  const int words = width - length_ + 1;
  std::vector<std::pair<float, Index>> best(all ? text_.starts[sequences_] : by_word_.size(),
                                            {1, -1});
  std::vector<std::int32_t> recent(128);
  for (Index s = 0; s < sequences_; ++s) {
    if (s % 256 == 0) run.poll();
    Index run_length = 0, next = -1;
    double sum = 0;
    text_.for_each_word(s, length_, [&](Index at, Index word) {
      if (at != next) run_length = 0, sum = 0;
      next = at + 1, recent[at & 127] = word, sum += by_word_[word];
      if (++run_length < words) return;
      const Index start = at - words + 1;
      auto& slot = best[all ? start : recent[(start + words / 2) & 127]];
      if (-sum < slot.first) slot = {-sum, start};
      sum -= by_word_[recent[start & 127]];
    });
  }
  std::erase_if(best, [](const auto& slot) { return slot.second < 0; });
  if (!all && std::ssize(best) > count)
    std::ranges::nth_element(best, best.begin() + count), best.resize(count);
  std::vector<Index> positions;
  for (const auto& slot : best) positions.push_back(slot.second);
  std::ranges::sort(positions);
  return positions;
}

std::vector<Matrix> find_seeds(const Sequences& sequences, const std::vector<Index>& candidates,
                               int width, Index judges, int count, Run& run) {
  const Text& text = sequences.text;
  const std::vector<float> scores = judge(sequences, candidates, width, judges, run);
  std::vector<Index> order(candidates.size()), kept;
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](Index i) { return -scores[i]; });
  order.resize(std::min<Index>(order.size(), 400));

  const double match = match_probability(text.alphabet, width);
  std::vector<Matrix> seeds;
  for (Index i : order) {
    if (std::ranges::any_of(kept,
                            [&](Index other) { return alike(text, other, candidates[i], width); }))
      continue;
    kept.push_back(candidates[i]);
    Matrix& seed = seeds.emplace_back(width, text.alphabet);
    std::ranges::fill(seed.values, (1 - match) / (text.alphabet - 1));
    for (int k = 0; k < width; ++k) seed[k][text.letters[candidates[i] + k]] = match;
    if (std::ssize(seeds) == count) break;
  }
  return seeds;
}

}  // namespace mf::motifs
