#include "motifs/untangle.hpp"

#include <numeric>

namespace mf::motifs {
namespace {

constexpr int burn_in = 100, draws = 200;

// One motif's likelihood ratios in one sequence.
struct Ratios {
  Scorer scorer;
  std::vector<double> ratios;

  Ratios(const Corpus& corpus, const Matrix& matrix, Index sequence)
      : scorer(corpus, matrix.log2()) {
    const float top = scorer.score(sequence);
    for (float score : std::span(scorer.scores).first(scorer.size()))
      ratios.push_back(score < Scorer::closed ? 0 : std::exp2(std::max(score - top, -100.0f)));
  }

  // Calls visit(ratio) for the windows that start in [first, end).
  template <class Visit>
  void for_each_between(Index first, Index end, Visit visit) {
    for (Index row = 0; row < scorer.size(); row += scorer.stride)
      for (Index i = std::max<Index>(first, 0); i < std::min(end, scorer.stride); ++i)
        visit(ratios[row + i]);
  }

  void draw(Site& site, Random& random) const {
    const Index i = random.choose(ratios);
    site.start = i % scorer.stride;
    site.strand = i / scorer.stride;
    site.score = scorer.scores[i];
  }
};

}  // namespace

void untangle(const Corpus& corpus, std::array<Placement, 2>& pair, Seed seed, Run& run) {
  const Text& text = corpus.text;
  const int widths[] = {pair[0].counts.width, pair[1].counts.width};
  std::vector<std::array<Site*, 2>> holders(text.count());
  std::array<Matrix, 2> counts;
  const auto add = [&](int m, const Site& site, double weight) {
    add_site(text, site.sequence, site.start, site.strand, weight, 0, counts[m]);
  };
  for (int m = 0; m < 2; ++m) {
    counts[m] = pair[m].counts = Matrix(widths[m], text.alphabet);
    for (Site& site : pair[m].sites) {
      holders.at(site.sequence)[m] = &site;
      add(m, site, 1);
    }
  }
  std::erase_if(holders, [](const auto& both) { return !both[0] || !both[1]; });
  std::vector<double> pseudocounts = corpus.background.frequencies;
  for (double& value : pseudocounts) value *= text.alphabet / 2.0;

  Random random(seed);
  std::vector<std::vector<std::array<Site, 2>>> drawn(holders.size());
  for (int sweep = -burn_in; sweep < draws; ++sweep) {
    for (Index h = 0; h < std::ssize(holders); ++h) {
      run.poll();
      Site &a = *holders[h][0], &b = *holders[h][1];
      add(0, a, -1);
      add(1, b, -1);
      Ratios first(corpus, counts[0].normalised(pseudocounts), a.sequence);
      Ratios second(corpus, counts[1].normalised(pseudocounts), a.sequence);
      // The first site is drawn with the second summed out, over the places that it leaves free.
      const Index stride = second.scorer.stride;
      std::vector<double> before(stride + 1), after(stride + 1);
      for (Index i = 0, j = stride - 1; i < stride; ++i, --j) {
        before[i + 1] = before[i];
        after[j] = after[j + 1];
        second.for_each_between(i, i + 1, [&](double ratio) { before[i + 1] += ratio; });
        second.for_each_between(j, j + 1, [&](double ratio) { after[j] += ratio; });
      }
      for (Index i = 0; i < first.scorer.stride; ++i) {
        const double room = before[std::clamp<Index>(i - widths[1] + 1, 0, stride)] +
                            after[std::min(i + widths[0], stride)];
        first.for_each_between(i, i + 1, [&](double& ratio) { ratio *= room; });
      }
      first.draw(a, random);
      second.for_each_between(a.start - widths[1] + 1, a.start + widths[0],
                              [](double& ratio) { ratio = 0; });
      second.draw(b, random);
      add(0, a, 1);
      add(1, b, 1);
      if (sweep >= 0) drawn[h].push_back({a, b});
    }
    for (int m = 0; m < 2 && sweep >= 0; ++m)
      for (Index i = 0; i < std::ssize(counts[m].values); ++i)
        pair[m].counts.values[i] += counts[m].values[i] / draws;
  }
  for (Index h = 0; h < std::ssize(holders); ++h) {
    // The draw that agrees most with the others, site by site.
    const auto best = std::ranges::max(drawn[h], {}, [&](const std::array<Site, 2>& sites) {
      int votes = 0;
      for (const auto& other : drawn[h])
        for (int m = 0; m < 2; ++m)
          votes += other[m].start == sites[m].start && other[m].strand == sites[m].strand;
      return votes;
    });
    for (int m = 0; m < 2; ++m) *holders[h][m] = best[m];
  }
}

}  // namespace mf::motifs
