#include "motifs/overlaps.hpp"

#include <bit>
#include <cmath>

namespace mf::motifs {
namespace {

// A word of a piece.
struct Anchor {
  Index position;
  std::int32_t piece;
  std::uint32_t key;  // the same for its reverse complement
};

// The first anchor of each key.
class Anchors {
 public:
  explicit Anchors(Index most)
      : slots_(std::bit_ceil<std::size_t>(2 * most + 64), -1), seen_(slots_.size() / 4) {}

  const Anchor* find(std::uint32_t key) const {
    const std::size_t bit = hash(key) & (64 * seen_.size() - 1);
    if (!(seen_[bit / 64] >> bit % 64 & 1)) return nullptr;
    const std::int32_t index = slots_[slot_of(key)];
    return index < 0 ? nullptr : &all_[index];
  }

  void add(const Anchor& anchor) {
    std::int32_t& index = slots_[slot_of(anchor.key)];
    if (index >= 0) return;
    index = all_.size();
    all_.push_back(anchor);
    const std::size_t bit = hash(anchor.key) & (64 * seen_.size() - 1);
    seen_[bit / 64] |= std::uint64_t(1) << bit % 64;
  }

 private:
  static std::size_t hash(std::uint32_t key) { return key * 0x9E3779B97F4A7C15 >> 32; }

  std::size_t slot_of(std::uint32_t key) const {
    std::size_t slot = hash(key) & (slots_.size() - 1);
    while (slots_[slot] >= 0 && all_[slots_[slot]].key != key)
      slot = (slot + 1) & (slots_.size() - 1);
    return slot;
  }

  std::vector<Anchor> all_;
  std::vector<std::int32_t> slots_;
  std::vector<std::uint64_t> seen_;  // a bit for each hash, which spares most visits to a slot
};

// Calls visit(position, key) for each unmasked word of `length` letters in [first, end).
template <class Visit>
void for_each_key(const Text& text, Index first, Index end, int length, Visit visit) {
  const int bits = std::bit_width(unsigned(text.alphabet - 1));
  const std::uint32_t all = (std::uint64_t(1) << bits * length) - 1;
  std::uint32_t word = 0, mirror = 0;
  for (Index t = first, known = 0; t < end; ++t) {
    const std::uint32_t letter = text.letters[t];
    known = int(letter) == text.alphabet ? 0 : known + 1;
    word = (word << bits | letter) & all;
    mirror = mirror >> 2 | (~letter & 3) << (2 * length - 2) % 32;
    if (known >= length) visit(t + 1 - length, text.strands == 2 ? std::min(word, mirror) : word);
  }
}

// How far two places agree in one direction. A match scores 1, a mismatch -3, and a mask nothing.
struct Extension {
  Index length = 0, score = 0;
  bool reaches_end = false;
};

Extension extend(const Text& text, Index mine, int my_step, Index theirs, int their_step,
                 Index room) {
  Extension best;
  Index score = 0, k = 0;
  for (; k < room && score > best.score - 8; ++k) {
    const int a = text.letters[mine + k * my_step], b = text.letters[theirs + k * their_step];
    if (a != text.alphabet && b != text.alphabet)
      score += a == (my_step == their_step ? b : 3 - b) ? 1 : -3;
    if (score >= best.score) best = {k + 1, score, false};
  }
  return score > best.score - 8 ? Extension{room, score, true} : best;
}

}  // namespace

Index mask_overlaps(Text& text, std::span<const Index> firsts, std::span<const Index> ends,
                    int longest, Run& run) {
  require(firsts.size() == ends.size() && text.alphabet > 1, "bad pieces");
  Index letters = 0;
  for (std::size_t i = 0; i < firsts.size(); ++i) {
    require(0 <= firsts[i] && firsts[i] <= ends[i] && ends[i] <= std::ssize(text.letters),
            "a piece is outside the text");
    letters += ends[i] - firsts[i];
  }
  // A word holds about 24 bits.
  const int length = std::min<int>(std::ceil(24 / std::log2(text.alphabet)),
                                   32 / std::bit_width(unsigned(text.alphabet - 1)));
  // In a small set even one short overlap would be significant, so every word is an anchor.
  const Index anchor_gap = std::clamp<Index>(std::bit_floor<std::size_t>(letters >> 16), 1, 16);
  Anchors anchors(letters / anchor_gap + 2 * firsts.size());
  std::vector<std::pair<Index, Index>> copies;

  // Notes the copy, if there is one, through my word and theirs. Returns where it ends.
  const auto compare = [&](const Anchor& mine, const Anchor& theirs) {
    const Index a = mine.position, b = theirs.position;
    const Index my_left = a - firsts[mine.piece], my_right = ends[mine.piece] - a - length;
    const Index their_left = b - firsts[theirs.piece],
                their_right = ends[theirs.piece] - b - length;
    Extension left, right;
    if (std::memcmp(&text.letters[a], &text.letters[b], length) == 0) {
      left = extend(text, a - 1, -1, b - 1, -1, std::min(my_left, their_left));
      right = extend(text, a + length, 1, b + length, 1, std::min(my_right, their_right));
    } else {
      left = extend(text, a - 1, -1, b + length, 1, std::min(my_left, their_right));
      right = extend(text, a + length, 1, b - 1, -1, std::min(my_right, their_left));
    }
    const bool is_overlap = left.reaches_end && right.reaches_end && mine.piece != theirs.piece;
    if (!is_overlap && left.score + length + right.score < longest) return a;
    copies.push_back({a - left.length, a + length + right.length});
    return copies.back().second - length;
  };

  for (std::int32_t piece = 0; piece < std::ssize(firsts); ++piece) {
    if (piece % 64 == 0) run.poll();
    const Index first = firsts[piece], last = ends[piece] - length;
    Index compared = -1;
    for_each_key(text, first, ends[piece], length, [&](Index position, std::uint32_t key) {
      const Anchor mine{position, piece, key};
      if (const Anchor* theirs = anchors.find(key); theirs && position > compared)
        compared = compare(mine, *theirs);
      if (((position - first) & (anchor_gap - 1)) == 0 || position == last) anchors.add(mine);
    });
  }

  Index masked = 0;
  for (const auto& [first, end] : copies)
    for (Index t = first; t < end; ++t) {
      masked += text.letters[t] != text.alphabet;
      text.letters[t] = text.alphabet;
    }
  return masked;
}

}  // namespace mf::motifs
