#pragma once

#include "model/input_error.hpp"

#include <gtest/gtest.h>

#include <string>

namespace voltcone::testing {

inline constexpr const char* accepted = "it was accepted";

/// The message of the InputError that the action throws, or `accepted`.
template <class Action>
std::string refusal_of(const Action& action) {
    try {
        action();
    } catch (const InputError& error) {
        return error.what();
    }
    return accepted;
}

template <class Action>
::testing::AssertionResult is_refused(const Action& action, const std::string& part) {
    const std::string message = refusal_of(action);
    return ::testing::AssertionResult(message != accepted && message.find(part) != std::string::npos)
           << message << "\nlacks: " << part;
}

template <class Action>
void expect_refusal(const Action& action, const std::string& part) {
    EXPECT_TRUE(is_refused(action, part));
}

} // namespace voltcone::testing
