#include "lattice/merges.hpp"

#include <numeric>

#include "core/math.hpp"

namespace mf::lattice {

void merge_classes(Field& field, Moments& moments, const MergeGain& gain, int least, int most) {
  field.drop_empty(moments);
  const int K = moments.classes;
  std::vector<double> contacts = field.contacts(K), gains(K * K, -infinity);
  std::vector<int> names(K);
  std::iota(names.begin(), names.end(), 0);
  const auto score = [&](int a, int b) {
    if (a > b) std::swap(a, b);
    const bool open = a != b && names[a] == a && names[b] == b;
    gains[a * K + b] = open ? std::fmax(gain(a, b, contacts[a * K + b]), -1e300) : -infinity;
  };
  for (int a = 0; a < K; ++a) {
    field.run.poll();
    for (int b = a + 1; b < K; ++b) score(a, b);
  }
  int count = K;
  for (; count > std::max(least, 1); --count) {
    const int best = std::ranges::max_element(gains) - gains.begin(), a = best / K, b = best % K;
    if (gains[best] <= 0 && count <= most) break;
    moments.merge(a, b);
    std::ranges::replace(names, b, a);
    for (int k = 0; k < K; ++k) {
      contacts[a * K + k] += contacts[b * K + k];
      contacts[k * K + a] = contacts[a * K + k];
    }
    for (int k = 0; k < K; ++k) {
      score(a, k);
      score(b, k);
    }
  }
  if (count == K) return;
  field.rename(names);
  field.drop_empty(moments);
}

}  // namespace mf::lattice
