// Shares a batch among the GPUs, in chunks that fit their memory.
//
// Each GPU has two workers, each with a stream and a host thread, so that one's copies, waits and parameter fits
// overlap the other's kernels.
#include <mutex>
#include <thread>

#include "kernels/common/parallel.hpp"
#include "kernels/cuda/backend.hpp"
#include "kernels/cuda/worker.cuh"

namespace netrisk::kernels::cuda {
namespace {

constexpr size_t kWorkersPerDevice = 2;

// A guess, to size the first chunk: one that proves too large is halved.
double device_bytes_per_network(const Batch& batch, const StressRequest* stress) {
  const System& system = *batch.system;
  const double nodes = system.nodes;
  double bytes =
      72 * system.links + 120 * nodes + sizeof(CurveMeasurement) + (system.nodes <= 8192 ? nodes * nodes / 2 : 0);
  if (system.constraints) bytes += 90 * system.links + 100 * (nodes + system.constraints->cells);
  if (stress != nullptr)
    bytes += 34.0 * nodes * scenario_columns(stress->scenarios(), system.nodes) + 32.0 * stress->scenarios();
  return bytes;
}

bool same_kind(const Origin& a, const Origin& b) {
  if (!a.model || !b.model) return !a.model && !b.model;
  return a.layout == b.layout && a.model->undirected.empty() == b.model->undirected.empty();
}

// The batch's origins, in runs of one kind.
std::vector<Chunk> make_chunks(const Batch& batch, unsigned threads) {
  const u64 first_origin = batch.first / batch.samples_per_origin;
  std::vector<Origin> origins((batch.first + batch.count - 1) / batch.samples_per_origin - first_origin + 1);
  parallel_for(threads, origins.size(), [&](size_t k, unsigned) {
    batch.throw_if_stopped();
    origins[k] = batch.origin(first_origin + k);
  });
  std::vector<Chunk> chunks;
  for (size_t k = 0; k < batch.count; ++k) {
    const Origin& origin = origins[(batch.first + k) / batch.samples_per_origin - first_origin];
    if (chunks.empty() || !same_kind(origin, chunks.back().origins[0]))
      chunks.push_back({batch.slice(k, 0), {origin}, {}});
    Chunk& chunk = chunks.back();
    if (origin.model != chunk.origins.back().model || origin.network != chunk.origins.back().network)
      chunk.origins.push_back(origin);
    chunk.origin_of_network.push_back(static_cast<u32>(chunk.origins.size() - 1));
    ++chunk.batch.count;
  }
  return chunks;
}

class CudaBackend final : public Backend {
 public:
  CudaBackend(const std::vector<int>& devices, unsigned host_threads) : host_threads_(host_threads) {
    for (const int device : devices) {
      cudaDeviceProp properties{};
      check(cudaGetDeviceProperties(&properties, device), "reading the GPU's name");
      names_ += (names_.empty() ? "GPU " : ", GPU ") + std::to_string(device) + ": " + properties.name;
      size_t free_bytes = 0;
      size_t total_bytes = 0;
      check(cudaSetDevice(device), "choosing the GPU");
      check(cudaMemGetInfo(&free_bytes, &total_bytes), "reading the GPU's free memory");
      for (size_t k = 0; k < kWorkersPerDevice; ++k)
        lanes_.push_back({std::make_unique<Worker>(device), device, static_cast<double>(free_bytes)});
    }
  }

  std::string name() const override { return "cuda"; }
  std::string hardware() const override { return names_; }
  size_t width() const override { return lanes_.size(); }
  double batch_seconds() const override { return 2; }

  void measure(const Batch& batch, const MeasureRequest& request, MeasureOutput output) override {
    share_out(batch, nullptr, [&](Worker& worker, const Chunk& chunk, size_t offset) {
      worker.measure(chunk, request, output.from(offset));
    });
  }

  void stress(const Batch& batch, const StressRequest& request, StressOutput output) override {
    share_out(batch, &request, [&](Worker& worker, const Chunk& chunk, size_t offset) {
      worker.stress(chunk, request, output.from(offset, request.scenarios(), batch.system->nodes));
    });
  }

  void draw(const Batch& batch, WeightedCsr* networks) override {
    share_out(batch, nullptr,
              [&](Worker& worker, const Chunk& chunk, size_t offset) { worker.draw(chunk, networks + offset); });
  }

 private:
  using Job = std::function<void(Worker&, const Chunk&, size_t offset)>;

  struct Lane {
    std::unique_ptr<Worker> worker;
    int device;
    double free_bytes;                       // of its GPU, at the start
    size_t most_networks = size_t{1} << 16;  // halved whenever an allocation fails
  };

  // The ranges of a batch that no lane has taken.
  struct Pending {
    std::mutex mutex;
    std::vector<std::pair<size_t, size_t>> ranges;
    std::exception_ptr failure;

    std::pair<size_t, size_t> take(size_t most) {
      const std::lock_guard lock(mutex);
      if (ranges.empty() || failure) return {0, 0};
      const auto [offset, length] = ranges.back();
      ranges.pop_back();
      if (length > most) ranges.emplace_back(offset + most, length - most);
      return {offset, lesser(length, most)};
    }
  };

  void share_out(const Batch& batch, const StressRequest* stress, const Job& job) {
    Pending pending;
    if (batch.count > 0) pending.ranges.emplace_back(0, batch.count);
    const double bytes = device_bytes_per_network(batch, stress);
    while (!pending.ranges.empty() && !pending.failure) {
      std::vector<std::jthread> threads;
      threads.reserve(lanes_.size());
      for (Lane& lane : lanes_) threads.emplace_back([&, own = &lane] { serve(*own, batch, bytes, job, pending); });
      threads.clear();
      retire_starved_lanes(bytes);
    }
    if (pending.failure) std::rethrow_exception(pending.failure);
  }

  size_t chunk_size(const Lane& lane, const Batch& batch, double bytes_per_network) const {
    // The host holds a chunk's parameter sets, or networks, all at once.
    const size_t origins = greater<size_t>((size_t{1} << 15) / batch.system->nodes, 1);
    const auto fitting = static_cast<size_t>(0.8 * lane.free_bytes / kWorkersPerDevice / bytes_per_network);
    const size_t fair = ceil_div(batch.count, lanes_.size());
    return greater<size_t>(
        lesser(lesser(fair, fitting),
               lesser(lane.most_networks, origins * lesser<u64>(batch.samples_per_origin, batch.count))),
        1);
  }

  void serve(Lane& lane, const Batch& batch, double bytes_per_network, const Job& job, Pending& pending) const {
    const auto threads = static_cast<unsigned>(ceil_div(host_threads_, lanes_.size()));
    for (;;) {
      const auto [offset, length] = pending.take(chunk_size(lane, batch, bytes_per_network));
      if (length == 0) return;
      try {
        for (const Chunk& chunk : make_chunks(batch.slice(offset, length), threads))
          job(*lane.worker, chunk, chunk.batch.first - batch.first);
      } catch (const OutOfDeviceMemory&) {
        lane.worker->recover();
        const std::lock_guard lock(pending.mutex);
        pending.ranges.emplace_back(offset, length);
        lane.most_networks = length / 2;
        if (length == 1) return;
      } catch (...) {
        lane.worker->recover();
        const std::lock_guard lock(pending.mutex);
        pending.failure = std::current_exception();
      }
    }
  }

  // Where not even one network fitted, the lane first gets its GPU to itself, and then leaves it to the others.
  void retire_starved_lanes(double bytes_per_network) {
    for (size_t k = lanes_.size(); k-- > 0;) {
      if (lanes_[k].most_networks > 0) continue;
      if (lanes_.size() == 1) {
        const auto mebibytes = [](double bytes) {
          return std::to_string(static_cast<u64>(bytes / (1 << 20)) + 1) + " MiB";
        };
        lanes_[k].most_networks = 1;
        throw DoesNotFit("One network does not fit in the GPU's " + mebibytes(lanes_[k].free_bytes) +
                         " of free memory; it needs about " + mebibytes(bytes_per_network) + " or more.");
      }
      const int device = lanes_[k].device;
      lanes_.erase(lanes_.begin() + static_cast<std::ptrdiff_t>(k));
      for (Lane& lane : lanes_) lane.most_networks = greater<size_t>(lane.most_networks, lane.device == device);
    }
  }

  unsigned host_threads_;
  std::string names_;
  std::vector<Lane> lanes_;
};

}  // namespace

std::unique_ptr<Backend> make_backend(const std::vector<int>& devices, unsigned host_threads) {
  return std::make_unique<CudaBackend>(devices, host_threads);
}

}  // namespace netrisk::kernels::cuda
