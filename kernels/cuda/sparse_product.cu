#include "kernels/cuda/sparse_product.cuh"

#include <string>

namespace netrisk::kernels::cuda {
namespace {

// cuSPARSE reads these through void pointers, as the type of the computation.
constexpr double kOne = 1;
constexpr double kZero = 0;

void check_cusparse(cusparseStatus_t status, const char* action) {
  if (status == CUSPARSE_STATUS_SUCCESS) return;
  const std::string message =
      std::string("cuSPARSE failed in ") + action + ": " + cusparse_api().cusparseGetErrorString(status);
  if (status == CUSPARSE_STATUS_ALLOC_FAILED) throw OutOfDeviceMemory(message);
  throw std::runtime_error(message);
}

template <class Handle, class... Parameters, class... Arguments>
Owned<Handle> create(const char* action, cusparseStatus_t (*function)(Handle*, Parameters...), Arguments... arguments) {
  Handle handle = nullptr;
  check_cusparse(function(&handle, arguments...), action);
  return Owned<Handle>(handle);
}

}  // namespace

cusparseHandle_t Cusparse::handle() {
  if (!handle_) {
    Owned<cusparseHandle_t> handle = create("starting", cusparse_api().cusparseCreate);
    check_cusparse(cusparse_api().cusparseSetStream(handle.get(), stream_.handle()), "choosing the stream");
    handle_ = std::move(handle);
  }
  return handle_.get();
}

template <class Function, class Workspace>
cusparseStatus_t SparseProduct::call_with_matrices(Function function, Workspace workspace) const {
  return function(handle_, CUSPARSE_OPERATION_NON_TRANSPOSE, CUSPARSE_OPERATION_NON_TRANSPOSE, &kOne, matrix_.get(),
                  matrices_[0].get(), &kZero, matrices_[1].get(), CUDA_R_64F, CUSPARSE_SPMM_CSR_ALG3, workspace);
}

template <class Function, class Workspace>
cusparseStatus_t SparseProduct::call_with_vectors(Function function, Workspace workspace) const {
  return function(handle_, CUSPARSE_OPERATION_NON_TRANSPOSE, &kOne, matrix_.get(), vectors_[0].get(), &kZero,
                  vectors_[1].get(), CUDA_R_64F, CUSPARSE_SPMV_CSR_ALG2, workspace);
}

SparseProduct::SparseProduct(Stream& stream, Cusparse& cusparse, const DeviceCsr& links, const Buffer<double>& entries,
                             u32 columns, const Buffer<double>& input, const Buffer<double>& output)
    : stream_(stream) {
  require_indexable(output.size());
  // This is the product where there is no link; and zero times whatever was there could be NaN.
  stream.clear(output.data(), output.size() * sizeof(double));
  if (links.entries() == 0) return;
  const CusparseApi& api = cusparse_api();
  handle_ = cusparse.handle();
  const std::int64_t rows = links.all_rows();
  matrix_ = create("describing a sparse matrix", api.cusparseCreateCsr, rows, rows, links.entries(),
                   links.offsets.data(), links.columns.data(), entries.data(), CUSPARSE_INDEX_32I, CUSPARSE_INDEX_32I,
                   CUSPARSE_INDEX_BASE_ZERO, CUDA_R_64F);
  for (size_t side = 0; side < 2; ++side) {
    double* values = (side == 0 ? input : output).data();
    if (columns == 1) {
      vectors_[side] = create("describing a vector", api.cusparseCreateDnVec, rows, values, CUDA_R_64F);
    } else {
      matrices_[side] = create("describing a dense matrix", api.cusparseCreateDnMat, rows, columns, columns, values,
                               CUDA_R_64F, CUSPARSE_ORDER_ROW);
    }
  }
  size_t bytes = 0;
  check_cusparse(columns == 1 ? call_with_vectors(api.cusparseSpMV_bufferSize, &bytes)
                              : call_with_matrices(api.cusparseSpMM_bufferSize, &bytes),
                 "sizing its workspace");
  workspace_ = Buffer<char>(stream, greater<size_t>(bytes, 1));
  if (columns > 1)
    check_cusparse(call_with_matrices(api.cusparseSpMM_preprocess, workspace_.data()), "preparing a product");
}

// The descriptors must outlive the queued products. An error here is reported by the stream's next finish().
SparseProduct::~SparseProduct() {
  if (matrix_) static_cast<void>(cudaStreamSynchronize(stream_.handle()));
}

void SparseProduct::multiply() {
  if (!matrix_) return;
  const CusparseApi& api = cusparse_api();
  check_cusparse(vectors_[0] ? call_with_vectors(api.cusparseSpMV, workspace_.data())
                             : call_with_matrices(api.cusparseSpMM, workspace_.data()),
                 "a product");
}

}  // namespace netrisk::kernels::cuda
