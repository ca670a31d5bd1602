! Each procedure of the Fortran module, against solutions that are known in advance.
program fortran_interface
  use, intrinsic :: iso_fortran_env, only: dp => real64, int64
  use septum
  implicit none

  integer, parameter :: n = 40
  integer :: offsets(n + 1), indices(3 * n - 2), i, stat
  real(dp) :: values(3 * n - 2), exact(n), b(n), x(n), strided(2 * n), many(n, 2), found(n, 2)
  complex(dp) :: zb(n), zx(n)
  type(septum_matrix) :: A
  type(septum_solver) :: solver
  type(septum_report) :: report, reports(2)
  character(200) :: errmsg

  ! Not symmetric, so that a transposed matrix shows.
  offsets = [1, (3 * i, i = 1, n - 1), 3 * n - 1]
  indices = [1, 2, ([i - 1, i, i + 1], i = 2, n - 1), n - 1, n]
  values = [4, -1, ([-2, 4, -1], i = 2, n - 1), -2, 4]
  exact = [(sin(real(i, dp)), i = 1, n)]
  b = 4 * exact - 2 * eoshift(exact, -1) - eoshift(exact, 1)

  call A%create(septum_csr(offsets, indices, values))
  call check(all(A%owned_indices() == [(i, i = 1, n)]), "owned indices count from 1")
  call A%apply(exact, x)
  call check(is_near(x, b), "apply")
  call solver%create(A, "krylov.rtol=1e-12")
  strided = 0
  call solver%solve(b, strided(1::2), report)
  call check(is_near(strided(1::2), exact) .and. report%converged .and. report%status == "converged", "a strided x")
  many = reshape([b, 2 * b], [n, 2])
  found = 0
  call solver%solve(many, found, reports)
  call check(is_near(found(:, 2), 2 * exact) .and. all(reports%converged), "two columns")
  call solver%precondition(b, x)
  call check(norm2(x - exact) < norm2(exact), "the preconditioner")
  call A%refresh(septum_csr(int(offsets - 1, int64), int(indices - 1, int64), 2 * values))
  call solver%refresh(A)
  call solver%solve(b, x)
  call check(is_near(2 * x, exact), "a refresh with wide indices from 0")

  call A%create(septum_csr(offsets, indices, values, by_columns=.true.))
  call A%apply(exact, x)
  call check(is_near(x, 4 * exact - eoshift(exact, -1) - 2 * eoshift(exact, 1)), "compressed columns")

  call A%create(septum_csr(offsets, indices, values * (1, 1)))
  call solver%create(A, "krylov.rtol=1e-12")
  zb = b * (0, 2)
  zx = 0
  call solver%solve(zb, zx)
  call check(is_near(zx%re, exact) .and. is_near(zx%im, exact), "complex values")
  call solver%solve(b, x, stat=stat, errmsg=errmsg)
  call expect("the matrix is complex")

  call chains()

  call A%create(septum_csr(offsets, indices(:10), values), stat=stat, errmsg=errmsg)
  call expect("more entries than")
  call solver%create(A, stat=stat, errmsg=errmsg)
  call expect("handle")
  call A%create(septum_csr(offsets, indices + 1, values), stat=stat, errmsg=errmsg)
  call expect("counts indices from 0")
  call A%create(septum_csr(real(offsets), indices, values), stat=stat, errmsg=errmsg)
  call expect("must be integers")
  call A%create(septum_csr(offsets, indices, values))
  call solver%create(A, "krylov.rtoll=1", stat=stat, errmsg=errmsg)
  call expect("krylov.rtol")
  call solver%create(A)
  call solver%solve(b, x(:5), stat=stat, errmsg=errmsg)
  call expect("differ in shape")
  x = 0
  call solver%solve(b, x, report, "krylov.max_iterations=0", stat)
  call check(stat == septum_not_converged .and. report%status == "max_iterations", "a failure to converge")
  call solver%destroy()
  call A%destroy()

contains

  !> A chain of three springs, as two subdomains and as elements.
  subroutine chains()
    real(dp), parameter :: spring(2, 2) = reshape([1, -1, -1, 1], [2, 2])
    type(septum_subdomain) :: parts(2)
    real(dp) :: u(4)
    parts(1) = septum_subdomain(septum_csr([1, 3, 5], [1, 2, 1, 2], [spring]), [1, 2])
    parts(2) = septum_subdomain(septum_csr([1, 3, 6, 8], [1, 2, 1, 2, 3, 2, 3], [1, -1, -1, 2, -1, -1, 1] * 1.0_dp), [2, 3, 4])
    call A%create(parts)
    call A%set_fields([1, 1, 1, 1])
    call A%set_coordinates(reshape([0, 1, 2, 3] * 1.0_dp, [1, 4]))
    call A%set_near_kernel(reshape([1, 1, 1, 1] * 1.0_dp, [4, 1]))
    call A%set_kernel(reshape([1, 1, 1, 1] * 1.0_dp, [4, 1]))
    call A%refresh(parts)
    call solver%create(A)
    u = 0
    call solver%solve([-1, 0, 0, 1] * 1.0_dp, u)
    call check(is_near(u, [-1.5_dp, -0.5_dp, 0.5_dp, 1.5_dp]), "subdomains with a kernel")
    call A%set_kernel(reshape([1, 2, 1, 1] * 1.0_dp, [4, 1]), stat, errmsg)
    call expect("kernel")
    call A%set_wavenumber(-1.0_dp, stat, errmsg)
    call expect("wavenumber")
    call A%set_discrete_gradient(septum_csr([1, 3], [1, 2], [-1.0_dp, 1.0_dp], columns=2), stat=stat, errmsg=errmsg)
    call expect("gradient")
    call A%set_schur_approximation(septum_csr([1, 2], [1], [(1.0_dp, 1.0_dp)]), stat, errmsg)
    call expect("must be real")

    call A%create(septum_elements(reshape([1, 2], [2, 1]), spread(spring, 3, 1)), "block_size=5", stat=stat, errmsg=errmsg)
    call expect("leave it out")
    call A%create(septum_elements(reshape([1, 2, 2, 3, 3, 4], [2, 3]), spread(spring, 3, 3), fixed=[1]))
    call solver%create(A)
    u = [7, 0, 0, 0]
    call solver%solve([0, 0, 0, 1] * 1.0_dp, u)
    call check(is_near(u, [7, 8, 9, 10] * 1.0_dp), "elements with a fixed end")
    call A%refresh(septum_elements(reshape([1, 2, 2, 3, 3, 4], [2, 3]), spread(spring, 3, 2)), stat, errmsg)
    call expect("square matrix")
  end subroutine

  logical function is_near(actual, expected)
    real(dp), intent(in) :: actual(:), expected(:)
    is_near = norm2(actual - expected) <= 1e-7_dp * norm2(expected)
  end function

  subroutine check(holds, what)
    logical, intent(in) :: holds
    character(*), intent(in) :: what
    if (holds) return
    print "(2a)", "failed: ", what
    error stop 1
  end subroutine

  subroutine expect(words)
    character(*), intent(in) :: words
    call check(stat == septum_invalid_input .and. index(errmsg, words) > 0, words//", in: "//trim(errmsg))
  end subroutine

end program
