// Values as bytes, for a saved chunk or a message between ranks. Only this version on a like machine reads them.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>

namespace voltcone {

template <class Values>
concept IsBlock = std::is_trivially_copyable_v<typename Values::value_type> && requires(Values all) { all.data(); };

/// A value is plain data, or a vector or string of values.
class ByteWriter {
  public:
    template <class Value>
    void put(const Value& value) {
        if constexpr (std::is_trivially_copyable_v<Value>) {
            std::memcpy(extend(sizeof value), &value, sizeof value);
        } else {
            put(value.size());
            if constexpr (IsBlock<Value>) {
                const std::size_t size = value.size() * sizeof value[0];
                std::copy_n(static_cast<const char*>(static_cast<const void*>(value.data())), size, extend(size));
            } else {
                for (const typename Value::value_type& item : value) {
                    put(item);
                }
            }
        }
    }

    /// Room for the caller to fill.
    char* extend(std::size_t size) {
        bytes_.resize(bytes_.size() + size);
        return bytes_.data() + bytes_.size() - size;
    }

    void reserve(std::size_t size) { bytes_.reserve(size); }
    std::string finish() { return std::move(bytes_); }

  private:
    std::string bytes_;
};

/// Keeps a reference to the bytes.
class ByteReader {
  public:
    explicit ByteReader(std::string_view bytes) : bytes_(bytes) {}

    template <class Value>
    Value get() {
        Value value{};
        if constexpr (std::is_trivially_copyable_v<Value>) {
            std::memcpy(static_cast<void*>(&value), take(sizeof value), sizeof value);
        } else if constexpr (IsBlock<Value>) {
            value.resize(get<std::size_t>());
            const std::size_t size = value.size() * sizeof value[0];
            std::copy_n(take(size), size, static_cast<char*>(static_cast<void*>(value.data())));
        } else {
            for (auto left = get<std::size_t>(); left > 0; --left) {
                value.push_back(get<typename Value::value_type>());
            }
        }
        return value;
    }

    template <class Value>
    void get(Value& value) {
        value = get<Value>();
    }

    const char* take(std::size_t size) {
        if (size > bytes_.size()) {
            throw std::runtime_error("saved or received results are cut short");
        }
        const char* first = bytes_.data();
        bytes_.remove_prefix(size);
        return first;
    }

  private:
    std::string_view bytes_;
};

} // namespace voltcone
