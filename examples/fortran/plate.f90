! Heat conduction in a square plate from Fortran, by the matrices of bilinear elements. The edges are held at the
! temperature x * y, which is then the exact solution. A second solve has a material ten times as conductive.
program plate
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use septum
  implicit none

  integer, parameter :: n = 120
  real(dp), parameter :: stiffness(4, 4) = reshape([4, -1, -2, -1, -1, 4, -1, -2, -2, -1, 4, -1, -1, -2, -1, 4], [4, 4]) / 6.0_dp
  integer, allocatable :: nodes(:, :), edge(:)
  real(dp), allocatable :: matrices(:, :, :), exact(:), load(:), u(:)
  type(septum_matrix) :: A
  type(septum_solver) :: solver
  type(septum_report) :: report
  integer :: i, j

  allocate (nodes(4, n * n), matrices(4, 4, n * n), exact((n + 1)**2), load((n + 1)**2), u((n + 1)**2))
  do j = 0, n - 1
    do i = 0, n - 1
      nodes(:, 1 + i + n * j) = [node(i, j), node(i + 1, j), node(i + 1, j + 1), node(i, j + 1)]
      matrices(:, :, 1 + i + n * j) = stiffness
    end do
  end do
  edge = [([node(i, 0), node(n, i), node(i + 1, n), node(0, i + 1)], i = 0, n - 1)]
  exact = [((real(i * j, dp) / n**2, i = 0, n), j = 0, n)]
  load = 0

  call A%create(septum_elements(nodes, matrices, fixed=edge))
  call solver%create(A, "krylov.rtol=1e-10")
  print "(a)", solver%summary()
  call solve_and_check()

  call A%refresh(septum_elements(nodes, 10 * matrices, fixed=edge))
  call solver%refresh(A)
  call solve_and_check()

  call solver%destroy()
  call A%destroy()

contains

  integer function node(column, row)
    integer, intent(in) :: column, row
    node = 1 + column + (n + 1) * row
  end function

  subroutine solve_and_check()
    u = 0
    u(edge) = exact(edge)
    call solver%solve(load, u, report)
    print "(i0, a, es8.1)", report%iterations, " iterations, largest error", maxval(abs(u - exact))
    if (.not. maxval(abs(u - exact)) < 1e-7_dp) error stop 1
  end subroutine

end program
