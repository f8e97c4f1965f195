// Every window that scores at least a threshold.
#pragma once

#include "motifs/exclusion.hpp"
#include "motifs/selection.hpp"

namespace mf::motifs {

inline std::vector<Site> scan(const Corpus& corpus, const Matrix& scores, double threshold,
                              Run& run) {
  std::vector<std::vector<Site>> parts(max_groups);
  for_each_group(
      corpus.text, corpus.text.count(), run, [&](Index group, Index first, Index end, int) {
        Scorer scorer(corpus, scores);
        Selection hits;
        for (Index s = first; s < end; ++s) {
          if (scorer.score(s) < threshold) continue;
          hits.clear();
          hits.add(scorer.scores.data(), scorer.size(), std::max<float>(threshold, Scorer::closed));
          for (Index i : hits.places())
            parts[group].push_back({s, i % scorer.stride, i >= scorer.stride, scorer.scores[i], 1});
        }
      });
  for (Index group = 1; group < max_groups; ++group)
    parts[0].insert(parts[0].end(), parts[group].begin(), parts[group].end());
  return std::move(parts[0]);
}

}  // namespace mf::motifs
