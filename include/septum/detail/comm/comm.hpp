#pragma once

#include <algorithm>
#include <memory>
#include <span>

#include <septum/comm/communicator.hpp>
#include <septum/detail/core/team.hpp>

namespace septum::detail {

/// Any Communicator policy behind one type, so that the algorithms are compiled once for each scalar. A
/// virtual call costs nothing beside a message. Copies share the policy, and a single rank never calls it.
class Comm {
 public:
  /// One process.
  Comm() = default;

  template <class Policy>
    requires(!std::same_as<Policy, Comm> && Communicator<Policy>)
  explicit Comm(const Policy& policy)
      : rank_(policy.rank()),
        size_(policy.size()),
        machine_{static_cast<int>(policy.ranks_on_machine()), static_cast<int>(policy.ranks_on_machine())} {
    if constexpr (requires { policy.ranks_on_cores(); }) machine_.ranks_on_cores = policy.ranks_on_cores();
    if (size_ > 1) ranks_ = std::make_shared<const Adapter<Policy>>(policy);
  }

  [[nodiscard]] int rank() const { return rank_; }
  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] int ranks_on_machine() const { return machine_.ranks; }
  [[nodiscard]] MachineShare machine_share() const { return machine_; }

  void sum(std::span<double> values) const {
    if (ranks_) ranks_->sum(values);
  }
  void minimum(std::span<std::int64_t> values) const {
    if (ranks_) ranks_->minimum(values);
  }
  void all_to_all(std::span<const std::int64_t> sent, std::span<std::int64_t> received) const {
    ranks_ ? ranks_->all_to_all(sent, received) : Serial::all_to_all(sent, received);
  }
  void send(int rank, std::span<const std::byte> data) const { ranks_->send(rank, data); }
  void receive(int rank, std::span<std::byte> data) const { ranks_->receive(rank, data); }
  void wait() const {
    if (ranks_) ranks_->wait();
  }

 private:
  struct Ranks {
    virtual ~Ranks() = default;
    virtual void sum(std::span<double> values) const = 0;
    virtual void minimum(std::span<std::int64_t> values) const = 0;
    virtual void all_to_all(std::span<const std::int64_t> sent, std::span<std::int64_t> received) const = 0;
    virtual void send(int rank, std::span<const std::byte> data) const = 0;
    virtual void receive(int rank, std::span<std::byte> data) const = 0;
    virtual void wait() const = 0;
  };

  template <class Policy>
  struct Adapter final : Ranks {
    explicit Adapter(Policy given) : policy(std::move(given)) {}
    void sum(std::span<double> values) const override { policy.sum(values); }
    void minimum(std::span<std::int64_t> values) const override { policy.minimum(values); }
    void all_to_all(std::span<const std::int64_t> sent, std::span<std::int64_t> received) const override {
      policy.all_to_all(sent, received);
    }
    void send(int rank, std::span<const std::byte> data) const override { policy.send(rank, data); }
    void receive(int rank, std::span<std::byte> data) const override { policy.receive(rank, data); }
    void wait() const override { policy.wait(); }
    Policy policy;
  };

  int rank_ = 0;
  int size_ = 1;
  MachineShare machine_;
  std::shared_ptr<const Ranks> ranks_;
};

}  // namespace septum::detail
