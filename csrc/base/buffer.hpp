#pragma once

#include <cstddef>
#include <memory>
#include <vector>

namespace leofast {

// Storage that only grows and is not initialised, so space for the worst case costs nothing until it is touched.
template <class T>
class Buffer {
 public:
  void reserve(std::size_t count) {
    if (count <= capacity_) return;
    capacity_ = 0;
    data_.reset();
    data_.reset(new T[count]);
    capacity_ = count;
  }
  T* at(std::size_t index = 0) { return data_.get() + index; }
  const T* at(std::size_t index = 0) const { return data_.get() + index; }
  T& operator[](std::size_t index) { return data_[index]; }
  const T& operator[](std::size_t index) const { return data_[index]; }

 private:
  std::unique_ptr<T[]> data_;
  std::size_t capacity_ = 0;
};

// Never shrinks, so that elements keep their own storage from frame to frame.
template <class T>
void grow(std::vector<T>& items, int count) {
  if (items.size() < static_cast<std::size_t>(count)) items.resize(count);
}

template <class T>
int size_of(const std::vector<T>& items) {
  return static_cast<int>(items.size());
}

}  // namespace leofast
