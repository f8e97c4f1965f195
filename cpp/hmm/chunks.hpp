// A series under a model, a chunk at a time: each vector lane takes a stretch of its own.
#pragma once

#include "hmm/kernels.hpp"
#include "hmm/model.hpp"

namespace mf::hmm {

constexpr int max_lanes = 8;

// Lane j starts at first + j * gap, which may be outside the series.
struct Lanes {
  Index first, gap;

  Index operator[](int lane) const { return first + lane * gap; }
  Lanes operator+(Index steps) const { return {first + steps, gap}; }
};

// The transitions in the form that the kernels take: each entry goes through `convert`.
class StepTable {
 public:
  StepTable(const Model& model, double (*convert)(double));
  StepTable(const StepTable&) = delete;

  Steps steps;

 private:
  std::vector<int> class_of_;
  std::vector<double> transitions_, transposed_;
};

struct Chunk : emissions::Chunk {
  Ends ends;
  std::uint16_t firsts[max_lanes];  // bit t is set where step t starts a sequence
};

// For one thread.
class ChunkReader {
 public:
  // After the end of a sequence, the recursion gives each state this log2 probability.
  ChunkReader(const Series& series, const Model& model, double log2_restart);

  // Fills samples[channel][step][lane] and densities[step][class][lane]. Those are log2, and take
  // in the start's probabilities and the known classes.
  Chunk read(Lanes at, double* samples, double* densities);

  // Adds what a chunk's posteriors[step][stride][lane] say of the start and the emissions. They are
  // overwritten.
  void count(const Chunk& chunk, double* posteriors, int stride);
  // Moves all that was counted to `statistics`.
  void hand_over(Statistics& statistics);

 private:
  const Series& series_;
  const Model& model_;
  const Kernels& kernels_ = kernels();
  const int lanes_ = kernels_.lanes;
  std::vector<double> log_start_, starts_;
  Buffer<double> scratch_, sums_;
};

}  // namespace mf::hmm
