// Classes as peaks in the histogram of an image's flat pixels. Edges, which fill the valleys of a
// plain histogram, count for little in it.
#pragma once

#include <vector>

#include "core/run.hpp"

namespace mf::potts {

struct Peak {
  double level;
  // In independent samples: its own height, and that of the highest pass to a taller peak.
  double height, valley;
};

struct FlatHistogram {
  std::vector<Peak> peaks;  // by rising level
  // Of the blurred values, flat or not.
  double skewness = 0, excess_kurtosis = 0;
  double independent_samples = 0;
  double contrast = 0;  // their standard deviation, over that of the noise
};

// Of the first channel after a blur of `sigma`, which is in units of the shortest of a pixel's
// `sides`.
// The histogram is smoothed by at least `resolution`.
FlatHistogram flat_histogram(const ImageView<float>& image, double sigma,
                             const std::array<double, 3>& sides, double resolution, Run& run);

}  // namespace mf::potts
