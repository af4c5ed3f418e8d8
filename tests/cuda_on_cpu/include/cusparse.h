// Stands in for the part of cuSPARSE that the back end uses; cusparse.cpp enforces its rules.
#pragma once

#include <cuda_runtime.h>

enum cusparseStatus_t { CUSPARSE_STATUS_SUCCESS, CUSPARSE_STATUS_ALLOC_FAILED, CUSPARSE_STATUS_INVALID_VALUE };
enum cusparseOperation_t { CUSPARSE_OPERATION_NON_TRANSPOSE, CUSPARSE_OPERATION_TRANSPOSE };
enum cusparseIndexType_t { CUSPARSE_INDEX_32I, CUSPARSE_INDEX_64I };
enum cusparseIndexBase_t { CUSPARSE_INDEX_BASE_ZERO };
enum cusparseOrder_t { CUSPARSE_ORDER_ROW };
enum libraryPropertyType { MAJOR_VERSION, MINOR_VERSION };
enum cudaDataType { CUDA_R_32F, CUDA_R_64F };
enum cusparseSpMMAlg_t { CUSPARSE_SPMM_ALG_DEFAULT, CUSPARSE_SPMM_CSR_ALG3 };
enum cusparseSpMVAlg_t { CUSPARSE_SPMV_ALG_DEFAULT, CUSPARSE_SPMV_CSR_ALG2 };

using cusparseHandle_t = struct cusparseContext*;
using cusparseSpMatDescr_t = struct cusparseSpMatDescr*;
using cusparseDnMatDescr_t = struct cusparseDnMatDescr*;
using cusparseDnVecDescr_t = struct cusparseDnVecDescr*;

const char* cusparseGetErrorString(cusparseStatus_t status);
cusparseStatus_t cusparseGetProperty(libraryPropertyType property, int* value);
cusparseStatus_t cusparseCreate(cusparseHandle_t* handle);
cusparseStatus_t cusparseDestroy(cusparseHandle_t handle);
cusparseStatus_t cusparseSetStream(cusparseHandle_t handle, cudaStream_t stream);
cusparseStatus_t cusparseCreateCsr(cusparseSpMatDescr_t* matrix, std::int64_t rows, std::int64_t columns,
                                   std::int64_t entries, void* offsets, void* indices, void* values,
                                   cusparseIndexType_t offset_type, cusparseIndexType_t index_type,
                                   cusparseIndexBase_t base, cudaDataType type);
cusparseStatus_t cusparseDestroySpMat(cusparseSpMatDescr_t matrix);
cusparseStatus_t cusparseCreateDnMat(cusparseDnMatDescr_t* matrix, std::int64_t rows, std::int64_t columns,
                                     std::int64_t stride, void* values, cudaDataType type, cusparseOrder_t order);
cusparseStatus_t cusparseDestroyDnMat(cusparseDnMatDescr_t matrix);
cusparseStatus_t cusparseCreateDnVec(cusparseDnVecDescr_t* vector, std::int64_t size, void* values, cudaDataType type);
cusparseStatus_t cusparseDestroyDnVec(cusparseDnVecDescr_t vector);

// The calls of one product differ only in their last parameter.
template <class Last>
using MatrixProductCall = cusparseStatus_t(cusparseHandle_t, cusparseOperation_t, cusparseOperation_t,
                                           const void* alpha, cusparseSpMatDescr_t, cusparseDnMatDescr_t,
                                           const void* beta, cusparseDnMatDescr_t, cudaDataType, cusparseSpMMAlg_t,
                                           Last);
template <class Last>
using VectorProductCall = cusparseStatus_t(cusparseHandle_t, cusparseOperation_t, const void* alpha,
                                           cusparseSpMatDescr_t, cusparseDnVecDescr_t, const void* beta,
                                           cusparseDnVecDescr_t, cudaDataType, cusparseSpMVAlg_t, Last);

MatrixProductCall<std::size_t*> cusparseSpMM_bufferSize;
MatrixProductCall<void*> cusparseSpMM_preprocess;
MatrixProductCall<void*> cusparseSpMM;
VectorProductCall<std::size_t*> cusparseSpMV_bufferSize;
VectorProductCall<void*> cusparseSpMV;
