// Letters that a set of sequences holds more than once, as overlapping peaks and tiles do.
#pragma once

#include "motifs/sequences.hpp"

namespace mf::motifs {

// Goes through the pieces [firsts[i], ends[i]) of the letters in order, and masks each stretch that
// nearly repeats an earlier one, on either strand, and is no motif: it has `longest` letters, or
// runs to the end of a piece on both sides and is seldom seen between other flanks. Returns the
// number of letters that it masked.
Index mask_overlaps(Text& text, std::span<const Index> firsts, std::span<const Index> ends,
                    int longest, Run& run);

}  // namespace mf::motifs
