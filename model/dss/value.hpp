// The text given to a property or an option, and the ways to read it. Each fails with a message if it cannot.
#pragma once

#include "model/dss/lexer.hpp"
#include "model/dss/session.hpp"

#include <complex>
#include <initializer_list>

namespace voltcone::dss {

class Circuit;

/// A unit of length in metres, or 0 for "none".
struct LengthUnit {
    double metres = 0;

    /// Where there is no unit, the value is taken to be in metres.
    double or_metre() const { return metres == 0 ? 1 : metres; }
    /// How many of `other` make one of this; 1 if either is none.
    double in(LengthUnit other) const { return metres == 0 || other.metres == 0 ? 1 : metres / other.metres; }
};

inline constexpr LengthUnit foot{0.3048};
inline constexpr LengthUnit kilofoot{304.8};

class Value {
  public:
    Value(const Parameter& parameter, Session& session, Circuit* circuit);

    std::string_view text() const { return text_; }
    Session& session() const { return *session_; }
    Circuit& circuit() const;
    [[noreturn]] void fail(const std::string& cause) const { session_->fail(cause); }

    double number() const;
    double positive() const;
    double not_negative() const;
    double power_factor() const;
    int integer(int least, int most) const;
    bool boolean() const;
    std::complex<double> complex() const;
    LengthUnit unit() const;
    bool is_delta() const;
    /// Whether it is "none", which clears a reference.
    bool is_none() const;
    /// The position of the first option that starts with the text, or else that the text starts with.
    int choice(std::initializer_list<std::string_view> options) const;

    /// The entries of an array.
    std::vector<Value> items() const;
    /// At most `most` numbers, written out or as (file=..., col=..., header=...), (sngfile=...) or (dblfile=...).
    std::vector<double> numbers(std::size_t most) const;
    /// All order^2 entries of a symmetric matrix that is given by its lower triangle, with '|' between rows.
    std::vector<double> matrix(int order) const;

  private:
    std::vector<double> numbers_from_file(const Parameter& source, Lexer& options, std::size_t most) const;

    std::string_view text_;
    bool quoted_;
    Session* session_;
    Circuit* circuit_;
};

} // namespace voltcone::dss
