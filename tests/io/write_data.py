#!/usr/bin/python3
"""Writes the files in data/ with other projects' writers. The tests only read them.

Needs SciPy, gfortran, zip, and PETSc with its PetscBinaryIO.py. The first letter of a file's name says what it holds:
A is nonsymmetric, S = A + A^T, K = A - A^T, Z = A + i A^T, H = S + i K, b = A x, c = Z x, and B = (b, 2 b),
for x = 1 .. 6.
"""
import gzip
import io
import os
import pathlib
import subprocess
import sys
import tempfile
import zipfile

import numpy as np
import scipy.io as sio
import scipy.sparse as sp

A = np.diag(np.arange(4., 10)) - 1.5 * np.eye(6, k=1) - .25 * np.eye(6, k=-1) + .125 * np.eye(6, k=5)
S, K, Z = A + A.T, A - A.T, A + 1j * A.T
H, b, c = S + 1j * K, A @ np.arange(1, 7), Z @ np.arange(1, 7)
B = np.c_[b, 2 * b]
data = pathlib.Path(__file__).resolve().parent / 'data'


def output_of(command):
    return subprocess.run(command, shell=True, check=True, capture_output=True, text=True).stdout.strip()


def compile_and_run(compiler, name, source, flags=''):
    with tempfile.TemporaryDirectory() as work:
        pathlib.Path(work, name).write_text(source)
        output_of(f'{compiler} {work}/{name} -o {work}/program {flags} && {work}/program')


def write_numpy():
    for form in 'csr', 'csc', 'coo', 'dia':
        sp.save_npz(f'A_{form}', sp.coo_matrix(A).asformat(form), compressed=form == 'csr')
    sp.save_npz('A_bsr', sp.bsr_matrix(A, blocksize=(2, 3)), compressed=False)
    sp.save_npz('A_single', sp.csr_matrix(A, dtype=np.float32))
    sp.save_npz('Z_csc', sp.csc_matrix(Z))
    # The layout of SciPy 1.15 for arrays that are not matrices, here with two axes.
    entries = sp.coo_matrix(A)
    np.savez('A_coords', format='coo', shape=(6, 6), data=entries.data,
             coords=np.array([entries.row, entries.col], 'i8'))
    with tempfile.TemporaryDirectory() as work:
        zipfile.ZipFile('A_csr.npz').extractall(work)
        pathlib.Path('A_zip64.npz').unlink(missing_ok=True)
        output_of(f'zip -fz -X -j A_zip64.npz {work}/*')
    np.savez_compressed('b', b)
    np.save('A_rows', A)
    np.save('A_columns', np.asfortranarray(A.astype('>f4')))
    np.save('b', b)
    np.save('c', c.astype(np.complex64))
    with open('B_version2.npy', 'wb') as file:
        np.lib.format.write_array(file, B, version=(2, 0))


def reals(values):
    return ', '.join(f'{v}d0' for v in np.ascontiguousarray(values).view(float))


def per_line(form):
    return int(next(d for d in form.split('P')[-1] if d.isdigit())) * (10 if 'I' in form else 1)


def write_petsc():
    def listed(values):
        return ', '.join(map(str, values.ravel()))

    compile_and_run('mpicc', 'write.c', f'''
        #include <petscmat.h>
        static void save(const char* name, Mat A, Vec b, PetscViewerFormat format) {{
          PetscViewer file;
          PetscViewerBinaryOpen(PETSC_COMM_SELF, name, FILE_MODE_WRITE, &file);
          PetscViewerBinarySetSkipInfo(file, PETSC_TRUE);
          PetscViewerPushFormat(file, format);
          if (A) MatView(A, file);
          if (b) VecView(b, file);
          PetscViewerDestroy(&file);
        }}
        int main(void) {{
          PetscScalar by_columns[] = {{{listed(A.T)}}}, load[] = {{{listed(b)}}};
          Mat dense, sparse;
          Vec b;
          PetscInitializeNoArguments();
          MatCreateSeqDense(PETSC_COMM_SELF, 6, 6, by_columns, &dense);
          MatCreateSeqAIJ(PETSC_COMM_SELF, 6, 6, 6, NULL, &sparse);
          for (int k = 0; k < 36; ++k)
            if (by_columns[k]) MatSetValue(sparse, k % 6, k / 6, by_columns[k], INSERT_VALUES);
          MatAssemblyBegin(sparse, MAT_FINAL_ASSEMBLY);
          MatAssemblyEnd(sparse, MAT_FINAL_ASSEMBLY);
          VecCreateSeqWithArray(PETSC_COMM_SELF, 1, 6, load, &b);
          save("A_with_b.dat", sparse, b, PETSC_VIEWER_DEFAULT);
          save("A_dense.dat", dense, NULL, PETSC_VIEWER_NATIVE);
          save("b.dat", NULL, b, PETSC_VIEWER_DEFAULT);
          return PetscFinalize();
        }}''', output_of('pkg-config --cflags --libs PETSc'))
    for info in pathlib.Path().glob('*.info'):
        info.unlink()
    sys.dont_write_bytecode = True
    sys.path.append(output_of('pkg-config --variable=prefix PETSc') + '/lib/petsc/bin')
    from PetscBinaryIO import PetscBinaryIO, Vec
    for bits in 32, 64:
        real, cplx = (PetscBinaryIO('double', f'{bits}bit', is_complex) for is_complex in (False, True))
        real.writeBinaryFile(f'A_{bits}.dat', [sp.csr_matrix(A)])
        real.writeBinaryFile(f'B_{bits}.dat', [column.view(Vec) for column in B.T])
        cplx.writeBinaryFile(f'Z_{bits}.dat', [sp.csr_matrix(Z), c.view(Vec)])


def write_boeing():
    sio.hb_write('A_scipy.hb', sp.csc_matrix(A))
    program = ''
    for name, matrix, form, load in (('A_with_b.rua', A, '(1P,4D20.12)', b), ('A_touching.rua', A, '(8E10.4)', None),
                                     ('A_scaled.rua', A, '(2P5F12.3)', None),
                                     ('S.rsa', np.tril(S), '(3(1X,ES23.15E3))', None),
                                     ('K.rza', np.tril(K), '(4G20.10)', None), ('Z_with_c.cua', Z, '(5E16.8)', c),
                                     ('H.cha', np.tril(H), '(3E25.16)', None)):
        m = sp.csc_matrix(matrix)
        blocks = [('(40I2)', ', '.join(map(str, m.indptr + 1))), ('(10I1)', ', '.join(map(str, m.indices + 1))),
                  (form, reals(m.data))] + ([] if load is None else [(form, reals(load))])
        cards = [-(-(values.count(',') + 1) // per_line(f)) for f, values in blocks]
        program += f'''open(1, file='{name}')
            write(1, '(A72,A8)') 'A chain with wind', 'CHAIN'
            write(1, '(5I14)') {sum(cards)}, {str(cards)[1:-1]}
            write(1, '(A3,11X,4I14)') '{name[-3:].upper()}', 6, 6, {m.nnz}, 0
            write(1, '(A)') '{''.join(f.ljust(16 if 'I' in f else 20) for f, _ in blocks)}'\n'''
        if load is not None:
            program += "write(1, '(A3,11X,2I14)') 'F  ', 1, 0\n"
        program += ''.join(f"write(1, '{f}') {values}\n" for f, values in blocks) + 'close(1)\n'
    compile_and_run('gfortran -ffree-line-length-none', 'write.f90', program + 'end\n')


def write_text():
    entries, complex_entries = sp.coo_matrix(A), sp.coo_matrix(Z)
    np.savetxt('A_from_0.txt', np.c_[entries.row, entries.col, entries.data], '%g', header='row column value')
    np.savetxt('A_from_1.txt', np.c_[entries.row + 1, entries.col + 1, entries.data], '%.7e')
    np.savetxt('Z_parts.txt', np.c_[complex_entries.row, complex_entries.col,
                                    complex_entries.data.view(float).reshape(-1, 2)], '%g')
    np.savetxt('A_dense.txt', A, '%g')
    np.savetxt('B.txt', B)
    np.savetxt('c.txt', c)
    for name, matrix in ('A', A), ('H', H):
        text = io.BytesIO()
        sio.mmwrite(text, sp.coo_matrix(matrix))
        pathlib.Path(f'{name}.mtx.gz').write_bytes(gzip.compress(text.getvalue(), mtime=0))


for write in write_numpy, write_petsc, write_boeing, write_text:
    folder = data / write.__name__.removeprefix('write_')
    folder.mkdir(parents=True, exist_ok=True)
    os.chdir(folder)
    write()
